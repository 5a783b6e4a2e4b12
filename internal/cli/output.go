package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/nearcount/nearcount/internal/text/figure"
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

// jsonRows turns what write gives as JSON Lines into a list, which is never nil.
func jsonRows(write func(io.Writer) error) ([]json.RawMessage, error) {
	var lines bytes.Buffer
	err := write(&lines)
	rows := []json.RawMessage{}
	for line := range bytes.Lines(lines.Bytes()) {
		rows = append(rows, line)
	}
	return rows, err
}

// printEstimates writes a row for each estimate, with its interval.
func printEstimates(w io.Writer, estimates []sampling.Estimate, confidence float64) {
	rows := [][]string{{"", "estimate", intervalHeading(confidence), ""}}
	for _, e := range estimates {
		rows = append(rows, append([]string{e.Name}, figure.Cells(e)...))
	}
	printTable(w, "lrlr", rows)
}

// printBlanks says, by field, how many rows had no value.
func printBlanks(w io.Writer, blanks map[string]int) {
	for _, name := range slices.Sorted(maps.Keys(blanks)) {
		fmt.Fprintf(w, "Skipped %s with no usable %s.\n", figure.Plural(blanks[name], "row"), plainText(name))
	}
}

func intervalHeading(confidence float64) string { return figure.Percent(confidence) + " interval" }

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
