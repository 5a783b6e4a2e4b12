package sphere

import (
	"strconv"
	"strings"
)

// FormatLength writes metres for a reader, to about three figures.
func FormatLength(metres float64) string {
	value, unit, decimals := metres, " m", 0
	if metres >= 1000 {
		value, unit = metres/1000, " km"
	}
	switch {
	case value < 10:
		decimals = 2
	case value < 100:
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + unit
}

// FormatRound is FormatLength for a length that was chosen and not measured: it writes "30 m" for "30.0 m".
func FormatRound(metres float64) string {
	number, unit, _ := strings.Cut(FormatLength(metres), " ")
	if strings.Contains(number, ".") {
		number = strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
	}
	return number + " " + unit
}
