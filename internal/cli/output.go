package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/nearcount/nearcount/sampling"
)

// lineWidth is where prose is wrapped.
const lineWidth = 80

// printJSON writes v as one indented object.
func printJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

// printEstimates writes a row for each estimate, with its interval.
func printEstimates(w io.Writer, estimates []sampling.Estimate, confidence float64) {
	rows := [][]string{{"", "estimate", intervalHeading(confidence), ""}}
	for _, e := range estimates {
		rows = append(rows, append([]string{e.Name}, estimateCells(e)...))
	}
	printTable(w, "lrlr", rows)
}

func intervalHeading(confidence float64) string { return formatPercent(confidence) + " interval" }

// estimateCells returns the value, the interval and the interval's relative half-width.
func estimateCells(e sampling.Estimate) []string {
	format := estimateFormat(e)
	hasLow, hasHigh := isFinite(e.Low), isFinite(e.High)
	interval, margin := "none", ""
	switch {
	case e.Exact:
		interval = "exact"
	case hasLow && hasHigh:
		interval = format(e.Low) + " to " + format(e.High)
		// A margin beside a share would be taken for percentage points.
		if half := (e.High - e.Low) / 2 / math.Abs(e.Value); half < 1 && !isShare(e) {
			margin = "±" + formatNumber(100*half, max(decimalsFor(100*half, 2), 0)) + "%"
		}
	case hasLow:
		interval = "at least " + format(e.Low)
	case hasHigh:
		interval = "at most " + format(e.High)
	}
	return []string{format(e.Value), interval, margin}
}

func isShare(e sampling.Estimate) bool { return strings.HasPrefix(e.Name, "share(") }

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// estimateFormat returns a formatter that shows as many decimals as e's interval supports.
func estimateFormat(e sampling.Estimate) func(float64) string {
	scale, unit := 1.0, ""
	if isShare(e) {
		scale, unit = 100, "%"
	}
	decimals := decimalsFor(scale*e.Value, 4)
	switch spread := scale * (e.High - e.Low) / 2; {
	case e.Name == "count":
		decimals = 0
	case e.Exact && e.Value == math.Trunc(e.Value):
		decimals = 0
	case e.Exact && !isShare(e):
		decimals = max(decimals, 2)
	case isFinite(spread) && spread > 0:
		decimals = min(decimalsFor(spread, 2), decimals+6)
	}
	return func(x float64) string {
		if !isFinite(x) {
			return "unknown"
		}
		return formatNumber(scale*x, decimals) + unit
	}
}

// decimalsFor returns the decimals needed to show x to some significant digits.
func decimalsFor(x float64, digits int) int {
	if x == 0 || !isFinite(x) {
		return 0
	}
	return max(digits-1-int(math.Floor(math.Log10(math.Abs(x)))), 0)
}

// formatNumber writes x with a comma between thousands.
func formatNumber(x float64, decimals int) string {
	if !isFinite(x) || math.Abs(x) >= 1e18 || decimals > 12 {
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

// formatCount writes a whole number with a comma between thousands.
func formatCount[N int | int64](n N) string { return formatNumber(float64(n), 0) }

// plural writes "1 call" or "2,000 calls".
func plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return formatCount(n) + " " + noun + "s"
}

// formatPercent writes 0.95 as "95%".
func formatPercent(fraction float64) string {
	return strconv.FormatFloat(100*fraction, 'g', 10, 64) + "%"
}

// printTable writes rows in columns. align has an 'l' or an 'r' for each column.
// Cells may hold outside text.
func printTable(w io.Writer, align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], displayWidth(plainText(cell)))
		}
	}
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cell = plainText(cell)
			padding := strings.Repeat(" ", widths[i]-displayWidth(cell))
			if align[i] == 'r' {
				cells[i] = padding + cell
			} else {
				cells[i] = cell + padding
			}
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(cells, "   "), " "))
	}
}

// displayWidth returns the terminal columns that text takes.
func displayWidth(text string) int {
	columns := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}

// plainText escapes whatever in outside text a terminal would obey rather than show.
func plainText(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// printWarnings writes each warning as a paragraph. Pass it standard error.
func printWarnings(w io.Writer, warnings []sampling.Warning) {
	for _, warning := range warnings {
		fmt.Fprintf(w, "\nwarning: %s\n", plainText(warning.Code))
		printWrapped(w, "  ", warning.Message)
	}
}

// printWrapped writes text as indented lines of about lineWidth columns.
func printWrapped(w io.Writer, indent, text string) {
	line := indent
	for _, word := range strings.Fields(text) {
		word = plainText(word)
		switch {
		case line == indent:
			line += word
		case displayWidth(line)+1+displayWidth(word) > lineWidth:
			fmt.Fprintln(w, line)
			line = indent + word
		default:
			line += " " + word
		}
	}
	fmt.Fprintln(w, line)
}
