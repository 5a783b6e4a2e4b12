package date

import (
	"strings"
	"time"
)

// months holds the names, and their usual short forms, in English, German, French, Spanish, Italian, Portuguese and Dutch.
var months = numbered(
	"jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
	"feb february februar févr fév février febrero febbraio fev fevereiro februari",
	"mar march mär märz mrz mars marzo março mrt maart",
	"apr april avr avril abr abril aprile",
	"may mai mayo mag maggio maio mei",
	"jun june juni juin junio giu giugno junho",
	"jul july juli juil juillet julio lug luglio julho",
	"aug august août ago agosto augustus",
	"sep sept september septembre septiembre set settembre setembro",
	"oct october okt oktober octobre octubre ott ottobre out outubro",
	"nov november novembre noviembre novembro",
	"dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)

// fillers are words that add nothing to a date, such as its weekday.
var fillers = numbered("t at of de um er st nd rd th uhr 年 月 日 " +
	"mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday " +
	"montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche")

// zones holds the names that stand for one offset wherever they are common.
var zones = map[string]time.Duration{
	"z": 0, "utc": 0, "gmt": 0, "bst": time.Hour, "cet": time.Hour, "cest": 2 * time.Hour,
	"est": -5 * time.Hour, "edt": -4 * time.Hour, "cst": -6 * time.Hour, "cdt": -5 * time.Hour,
	"mst": -7 * time.Hour, "mdt": -6 * time.Hour, "pst": -8 * time.Hour, "pdt": -7 * time.Hour,
}

// numbered gives each word the number of its line, from 1.
func numbered(lines ...string) map[string]int {
	numbers := map[string]int{}
	for i, line := range lines {
		for word := range strings.FieldsSeq(line) {
			numbers[word] = i + 1
		}
	}
	return numbers
}
