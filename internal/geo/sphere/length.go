package sphere

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Longer names come first, so that "km" is not read as "m".
var units = []struct {
	name   string
	metres float64
}{{"miles", 1609.344}, {"mile", 1609.344}, {"km", 1000}, {"mi", 1609.344}, {"m", 1}}

// ParseLength reads a length such as "500m", "40 km" or "25mi" and returns metres.
// The unit is required, because services disagree on what a bare number means.
func ParseLength(text string) (float64, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	for _, unit := range units {
		digits, ok := strings.CutSuffix(lower, unit.name)
		if !ok {
			continue
		}
		n, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if metres := n * unit.metres; err == nil && metres >= 0 && !math.IsInf(metres, 0) {
			return metres, nil
		}
		break
	}
	return 0, fmt.Errorf("%q is not a length: write a number and a unit, such as 500m, 40km or 25mi", text)
}
