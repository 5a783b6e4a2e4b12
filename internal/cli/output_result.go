package cli

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const (
	// mostGroups is enough for the world's countries. JSON has no limit.
	mostGroups = 250
	// mostLabel is the longest name shown whole in a heading or a table.
	mostLabel = 70
)

// An outcome is a result and what the command did with it.
type outcome struct {
	*estimator.Result
	Region *place `json:"region,omitempty"`
	// Notes say what was passed over or assumed in the inputs.
	Notes []string `json:"notes,omitempty"`
	// Written is the number of records in --out.
	Written *int `json:"records_written,omitempty"`
	// Since is when the earlier study of a change finished.
	Since *time.Time `json:"since,omitempty"`
	// Missing is how many records a crawl has not found.
	Missing *missing `json:"missing,omitempty"`

	title        string
	groupedBy    string
	budget, k    int
	oldestReplay time.Time
	// facts are shown under the estimates, after those that every result has.
	facts []fact
}

// A fact is a labelled line.
type fact struct{ label, text string }

// writeFile writes a file and lists it among the facts.
func (o *outcome) writeFile(path, what string, fill func(io.Writer) error) error {
	if err := outfile.Write(path, fill); err != nil {
		return err
	}
	o.facts = append(o.facts, fact{"Wrote", what + " to " + path})
	return nil
}

func (o *outcome) print(cmd *cobra.Command, asJSON bool) error {
	defer printWarnings(cmd.ErrOrStderr(), o.Warnings)
	if asJSON {
		return printJSON(cmd.OutOrStdout(), o)
	}
	w := bufio.NewWriter(cmd.OutOrStdout())
	fmt.Fprintf(w, "%s\n\n", plainText(o.title))
	printEstimates(w, o.Estimates, o.Confidence)
	if len(o.Visible) > 0 {
		fmt.Fprint(w, "\nOf the records that the service can show:\n\n")
		printEstimates(w, o.Visible, o.Confidence)
	}
	o.printGroups(w)
	fmt.Fprintln(w)
	printFacts(w, append([]fact{
		{"Method", fmt.Sprintf("%s, seed %d", o.Method, o.Seed)},
		{"Count", o.stated()},
		{"Calls", o.calls(time.Now())},
		{"Cost", o.cost()},
		{"Seen", o.seen()},
		{"Next", o.next()},
	}, o.facts...))
	return w.Flush()
}

// printFacts leaves out those with no text, and a label that repeats the one above.
func printFacts(w io.Writer, facts []fact) {
	previous := ""
	for _, f := range facts {
		label := f.label
		for line := range strings.Lines(f.text) {
			if previous == f.label {
				label = ""
			}
			fmt.Fprintf(w, "%-9s%s\n", label, plainText(strings.TrimSuffix(line, "\n")))
			previous = f.label
		}
	}
}

// printGroups writes a table for each measure, so that groups can be compared down a column.
func (o *outcome) printGroups(w io.Writer) {
	if len(o.Groups) == 0 {
		return
	}
	shown := o.Groups[:min(len(o.Groups), mostGroups)]
	for i, whole := range o.Estimates {
		if o.Overlap != nil && whole.Name == "only_ours" && !figure.Finite(shown[0].Estimates[i].Value) {
			continue // A place that the service lacks has none of its fields.
		}
		rows := [][]string{{whole.Name + " by " + o.groupedBy, "estimate", intervalHeading(o.Confidence), ""}}
		for _, group := range shown {
			rows = append(rows, append([]string{"  " + field.Shorten(group.Name, mostLabel)}, figure.Cells(group.Estimates[i])...))
		}
		fmt.Fprintln(w)
		printTable(w, "lrlr", rows)
		if rest := len(o.Groups) - len(shown); rest > 0 {
			fmt.Fprintf(w, "  and %s, which --json lists\n", figure.Plural(rest, "smaller group"))
		}
	}
}

func (o *outcome) calls(now time.Time) string {
	text := figure.Count(o.Calls)
	if o.budget > 0 {
		text += " of a budget of " + figure.Count(o.budget)
	}
	if o.Retries > 0 {
		text += ", and " + figure.Plural(o.Retries, "failed request") + " sent again"
	}
	switch {
	case o.CacheHits+o.Reused == 0:
		return text
	case o.Reused > 0:
		text += "\n" + figure.Count(o.Reused) + " more were reused from the cache"
	case o.CacheHits == o.Calls:
		text += "\nall came from the cache"
	default:
		text += "\n" + figure.Count(o.CacheHits) + " came from the cache"
	}
	// Old answers describe the service as it was then.
	if age := now.Sub(o.oldestReplay); !o.oldestReplay.IsZero() && age >= time.Hour {
		text += ", the oldest stored " + formatAge(age) + " ago"
	}
	return text
}

// formatAge rounds down to the largest unit of which there are at least two.
func formatAge(age time.Duration) string {
	switch {
	case age >= 2*day:
		return figure.Plural(int64(age/day), "day")
	case age >= 2*time.Hour:
		return figure.Plural(int64(age/time.Hour), "hour")
	case age >= 2*time.Minute:
		return figure.Plural(int64(age/time.Minute), "minute")
	}
	return figure.Plural(int64(age/time.Second), "second")
}

func (o *outcome) money(amount float64) string {
	return strings.TrimSpace(figure.Number(amount, max(figure.Decimals(amount, 2), 2)) + " " + o.Cost.Currency)
}

func (o *outcome) cost() string {
	switch {
	case o.Cost == nil:
		return ""
	case o.Cost.Paid == o.Cost.Total:
		return o.money(o.Cost.Paid)
	}
	return o.money(o.Cost.Paid) + " in this run; " + o.money(o.Cost.Total) + " with the cached calls"
}

func (o *outcome) stated() string {
	if o.Stated == nil {
		return ""
	}
	return o.Stated.String()
}

func (o *outcome) seen() string {
	text := figure.Plural(o.Seen, "record")
	switch {
	case o.LowerBound:
		text += "; others may be hidden, so the count is a lower bound"
	case o.Complete && o.Estimates[0].Exact:
		text += ", which is all: the answers cover the whole region"
	case o.Complete:
		text += "; the answers cover the whole region, but the service's faults leave the count in some doubt"
	}
	if o.k == 1 {
		text += "\nwith k = 1, records that share a coordinate are seen as one"
	}
	for _, name := range slices.Sorted(maps.Keys(o.Blanks)) {
		text += fmt.Sprintf("\n%s with no value for %s, left out of its figures", figure.Count(o.Blanks[name]), plainText(name))
	}
	return text
}

func (o *outcome) next() string {
	var lines []string
	offer := func(calls int, gain string) {
		if calls <= 0 {
			return
		}
		price := ""
		if o.Cost != nil && o.Calls > 0 {
			price = " (" + o.money(o.Cost.Total/float64(o.Calls)*float64(calls)) + ")"
		}
		lines = append(lines, fmt.Sprintf("about %s%s would %s", figure.Plural(calls, "call"), price, gain))
	}
	if !o.Complete {
		if o.CallsToHalve != o.CallsToCrawl {
			offer(o.CallsToHalve, "halve the interval")
		}
		offer(o.CallsToCrawl, "list every record")
	}
	return strings.Join(lines, "\n")
}
