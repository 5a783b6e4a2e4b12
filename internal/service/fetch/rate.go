package fetch

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nearcount/nearcount/internal/text/field"
)

var periods = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hour": time.Hour,
	"d": 24 * time.Hour, "day": 24 * time.Hour,
}

// ParseRate reads a rate such as "5/s", "600/min" or "1/2s" and returns
// requests a second. A bare number is per second.
func ParseRate(text string) (float64, error) {
	digits, unit, hasUnit := strings.Cut(strings.ToLower(text), "/")
	unit = strings.TrimSpace(unit)
	period, named := periods[unit]
	if !hasUnit {
		period = time.Second
	} else if !named {
		period, _ = field.Duration(unit) // A failure gives no period above 0, and so is refused below.
	}
	n, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if perSecond := n / period.Seconds(); err == nil && period > 0 && perSecond >= 1e-6 && perSecond <= 1e12 {
		return perSecond, nil
	}
	return 0, fmt.Errorf("%q is not a rate: write a number above 0 and a period, such as 5/s, 600/min or 1/2s", text)
}
