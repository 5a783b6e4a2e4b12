package sphere

import "strconv"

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
