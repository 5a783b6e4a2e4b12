package field

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	hoursInADay = 24
	// mostDays is near the most that a time.Duration holds, and as good as for ever.
	mostDays = 100_000
)

var days = regexp.MustCompile(`^(\d+(?:\.\d+)?)(?:d|days?)$`)

// Duration reads a span of time that is not negative: one of Go's, such as 500ms or 1h 30m, or days, such as 30d or 1.5 days.
func Duration(text string) (time.Duration, bool) {
	text = strings.ReplaceAll(text, " ", "")
	if m := days.FindStringSubmatch(text); m != nil {
		asHours, err := time.ParseDuration(m[1] + "h")
		return min(asHours, mostDays*time.Hour) * hoursInADay, err == nil
	}
	span, err := time.ParseDuration(text)
	return span, err == nil && span >= 0
}

// Fraction reads a number strictly between 0 and 1, written as 5% or as 0.05.
func Fraction(text string) (float64, bool) {
	text = Trim(text)
	if number, ok := strings.CutSuffix(text, "%"); ok {
		// Dividing by 100 could round differently from the same value written as a fraction.
		text = Trim(number) + "e-2"
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && x > 0 && x < 1
}
