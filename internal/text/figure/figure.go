// Package figure writes numbers for people, so that the terminal and the report show the same digits.
package figure

import (
	"math"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/sampling"
)

// Cells returns the value, the interval and how far the interval reaches, relative to the value.
func Cells(e sampling.Estimate) []string {
	format := Formatter(e)
	hasLow, hasHigh := Finite(e.Low), Finite(e.High)
	interval, margin := "none", ""
	switch {
	case e.Exact:
		interval = "exact"
	case hasLow && hasHigh:
		interval = format(e.Low) + " to " + format(e.High)
		// A margin beside a share would be taken for percentage points.
		if !IsShare(e) && (e.Low < e.High || !isQuantile(e)) {
			margin = relativeMargin(e)
		}
	case hasLow:
		interval = "at least " + format(e.Low)
	case hasHigh:
		interval = "at most " + format(e.High)
	}
	return []string{format(e.Value), interval, margin}
}

// mostLopsided is the largest ratio between an interval's two arms that one ± may stand for.
const mostLopsided = 1.25

// relativeMargin writes "±4.0%", or "-6.4% +112%" for a lopsided interval. It
// is empty if the interval is so wide that its ends say it better.
func relativeMargin(e sampling.Estimate) string {
	below, above := (e.Value-e.Low)/math.Abs(e.Value), (e.High-e.Value)/math.Abs(e.Value)
	percent := func(x float64) string { return Number(100*x, Decimals(100*x, 2)) + "%" }
	switch half := (below + above) / 2; {
	case !(half < 1) || below < 0 || above < 0:
		return ""
	case max(below, above) <= mostLopsided*min(below, above):
		return "±" + percent(half)
	}
	return "-" + percent(below) + " +" + percent(above)
}

// IsShare reports whether e is a share, which is written as a percentage.
func IsShare(e sampling.Estimate) bool { return strings.HasPrefix(e.Name, "share(") }

func isQuantile(e sampling.Estimate) bool {
	return strings.HasPrefix(e.Name, "median(") || strings.HasPrefix(e.Name, "quantile(")
}

// ownDecimals returns the decimals that a value of the data has, to ten digits.
func ownDecimals(x float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', Decimals(x, 10), 64), ".")
	return len(strings.TrimRight(fraction, "0"))
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Formatter returns a formatter that shows as many decimals as e's interval supports.
func Formatter(e sampling.Estimate) func(float64) string {
	scale, unit := 1.0, ""
	if IsShare(e) {
		scale, unit = 100, "%"
	}
	decimals := Decimals(scale*e.Value, 4)
	switch spread := scale * (e.High - e.Low) / 2; {
	case !strings.Contains(e.Name, "(") && e.Name != "": // A count of records.
		decimals = 0
	case isQuantile(e):
		decimals = max(ownDecimals(e.Value), ownDecimals(e.Low), ownDecimals(e.High))
		if Finite(spread) && spread > 0 {
			decimals = min(decimals, max(Decimals(spread, 2), 2))
		}
	case e.Exact && e.Value == math.Trunc(e.Value):
		decimals = 0
	case e.Exact && !IsShare(e):
		decimals = max(decimals, 2)
	case Finite(spread) && spread > 0:
		decimals = min(Decimals(spread, 2), decimals+6)
	}
	return func(x float64) string {
		if !Finite(x) {
			return "unknown"
		}
		return Number(scale*x, decimals) + unit
	}
}

// Decimals returns the decimals needed to show x to some significant digits.
func Decimals(x float64, digits int) int {
	if x == 0 || !Finite(x) {
		return 0
	}
	return max(digits-1-int(math.Floor(math.Log10(math.Abs(x)))), 0)
}

// Number writes x with a comma between thousands.
func Number(x float64, decimals int) string {
	if !Finite(x) || math.Abs(x) >= 1e18 || decimals > 12 {
		return strconv.FormatFloat(x, 'g', 5, 64)
	}
	digits := strconv.FormatFloat(math.Abs(x), 'f', decimals, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if x < 0 && strings.ContainsAny(digits, "123456789") {
		return "-" + digits
	}
	return digits
}

// Count writes a whole number with a comma between thousands.
func Count[N int | int64](n N) string { return Number(float64(n), 0) }

// Plural writes "1 call" or "2,000 calls".
func Plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Count(n) + " " + noun + "s"
}

// Percent writes 0.95 as "95%".
func Percent(fraction float64) string {
	return strconv.FormatFloat(100*fraction, 'g', 10, 64) + "%"
}

// Area writes square metres as square kilometres, to three figures or more.
func Area(squareMetres float64) string {
	km2 := squareMetres / 1e6
	return Number(km2, Decimals(km2, 3)) + " km²"
}
