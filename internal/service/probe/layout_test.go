package probe

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

func TestEachFormOfReplyGivesAWorkingFile(t *testing.T) {
	for name, write := range map[string]func([]oracle.Record) string{
		"a lone object": func(r []oracle.Record) string {
			if len(r) == 1 {
				return `{"stores":` + strings.Trim(list(r), "[]") + "}"
			}
			return `{"stores":` + list(r) + "}"
		},
		"JSON in a string": func(r []oracle.Record) string { return `{"d":` + strconv.Quote(list(r)) + "}" },
		"HTML in JSON": func(r []oracle.Record) string {
			return `{"html":"` + rows(r, `<li class='shop' data-id='%s' data-lat='%v' data-lng='%v'>Shop</li>`, "") + `"}`
		},
		"XML with CDATA": func(r []oracle.Record) string {
			return `<?xml version="1.0"?><shops>` + rows(r, `<shop><id><![CDATA[%s]]></id><lat>%v</lat><lng>%v</lng></shop>`, "") + "</shops>"
		},
		"a PHP notice": func(r []oracle.Record) string {
			return "<br />\n<b>Notice</b>:  Undefined index: q in <b>/srv/find.php</b> on line <b>7</b><br />\n" + list(r)
		},
		"a web page": func(r []oracle.Record) string {
			if len(r) == 0 {
				return "<html><body><h1>Shops</h1><p>No stores found near you.</p></body></html>"
			}
			return "<html><body><h1>Shops</h1>" + rows(r, `<div class="shop" data-id="%s" data-lat="%v" data-lng="%v">Shop</div>`, "") + "</body></html>"
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := site{radius: 40e3, write: func(w http.ResponseWriter, r []oracle.Record, _ int) { fmt.Fprint(w, write(r)) }}
			r := s.start(t).mustProbe(t, near, 1)
			r.expect(t, "", "k: 20\n", "radius: 40km\n")
			crawlsExactly(t, r.file())
		})
	}
}

// inTwoLists sends every fourth branch in a list of its own. Each list holds at most so many, and both together too if shared.
func inTwoLists(most int, shared bool) func(http.ResponseWriter, []oracle.Record, int) {
	return func(w http.ResponseWriter, records []oracle.Record, _ int) {
		if shared {
			records = records[:min(most, len(records))]
		}
		of := func(isOffice bool) string {
			kept := slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return (r.ID[len(r.ID)-1]%4 == 0) != isOffice })
			return list(kept[:min(most, len(kept))])
		}
		fmt.Fprintf(w, `{"offices":%s,"machines":%s}`, of(true), of(false))
	}
}

func TestEveryListInAReplyIsCounted(t *testing.T) {
	for _, shared := range []bool{false, true} {
		v := site{radius: 40e3, maxK: -1, write: inTwoLists(20, shared)}.start(t)
		r := v.mustProbe(t, "SITE/s?lat={lat}&lon={lon}", 1)
		r.expect(t, "", "offices", "machines", "radius: 40km\n")
		crawlsExactly(t, r.file())
	}
}

func TestAFileThatLeavesOutAListIsMended(t *testing.T) {
	v := site{radius: 40e3, maxK: -1, write: inTwoLists(20, false)}.start(t)
	file := "url: " + v.url + "/s?lat={lat}&lon={lon}\nk: 40\nradius: 40km\nfields: {id: id, lat: lat, lon: lng}\nresults: machines\n"
	r := v.mustProbe(t, file, 1)
	r.expect(t, "k-clamped other-list")
	file = mended(t, file, regexp.MustCompile(`results: \[.*]`).FindString(r.Warnings[1].Message))
	r = v.mustProbe(t, file, 1)
	r.expect(t, "k-clamped", "k: 20\n")
	crawlsExactly(t, mended(t, file, r.file()))
}

func TestAListThatRepeatsTheRecordsIsNotCounted(t *testing.T) {
	write := func(w http.ResponseWriter, r []oracle.Record, _ int) {
		fmt.Fprintf(w, `{"closest":%s,"stores":%s,"markers":%[2]s}`, list(r[:3]), list(r))
	}
	site{write: write}.start(t).mustProbe(t, near, 1).expect(t, "", "results: stores\n")
}

func TestAFieldThatIsAlwaysBlankIsNamed(t *testing.T) {
	v := site{write: func(w http.ResponseWriter, r []oracle.Record, _ int) {
		fmt.Fprint(w, "["+rows(r, `{"id":%q,"lat":%v,"lng":%v,"fax":"","open":false}`, ",")+"]")
	}}.start(t)
	v.mustProbe(t, near, 1).expect(t, "", "\n  # fax: fax", "\n  open: open")
	r := v.mustProbe(t, "url: "+near+"\nk: 20\nfields: {id: id, lat: lat, lon: lng, stars: rating}", 1)
	if r.expect(t, "blank-field"); !strings.Contains(r.Warnings[0].Message, "stars") {
		t.Error(r)
	}
}
