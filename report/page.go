package report

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
)

const listedRecords = 20

// A page is the words and figures that the template lays out.
type page struct {
	Input
	Title               string
	Headline            headline
	IntervalHeading     string
	Measures            []measure
	Comparison          *comparison
	Groups, Methods     *chart
	Doubts, Cost, Study []fact
	Records             [][]string
	MapNotes            []string
	// CommandWords lets a line break between words, and not after a flag's hyphens.
	CommandWords []string

	MapData, Policy string
	Style           template.CSS
	Script          template.JS
}

type headline struct{ Before, Number, After, Meaning string }

// A measure is an estimate other than the count.
type measure struct{ Label, Value, Interval, Truth string }

type fact struct{ Name, Value string }

func newPage(in Input) page {
	r := in.Result
	p := page{Input: in, Title: in.title(), IntervalHeading: figure.Percent(r.Confidence) + " interval"}
	p.Comparison = in.comparison()
	for i, e := range r.Estimates {
		if i == 0 {
			p.Headline = in.headline(e)
		} else if !p.Comparison.shows(e.Name) {
			p.Measures = append(p.Measures, in.measure(e))
		}
	}
	for _, w := range r.Warnings {
		p.Doubts = append(p.Doubts, fact{w.Code, strings.TrimSuffix(w.Message, ".") + "."})
	}
	p.Groups, p.Methods = in.groupChart(), in.methodChart()
	p.Cost, p.Study = costFacts(r), in.studyFacts()
	p.Records = in.firstRecords()
	if in.Command != "" {
		p.CommandWords = strings.Split(in.Command, " ")
	}
	if len(r.Records) > 0 && !in.located(r.Records[0]) {
		p.MapNotes = []string{"The source gives no coordinates, so the map shows no records."}
	}
	return p
}

func (in Input) measure(e sampling.Estimate) measure {
	cells := figure.Cells(e)
	m := measure{Label: label(e.Name), Value: cells[0], Interval: "exact"}
	if !e.Exact {
		m.Interval = figure.Percent(in.Result.Confidence) + " interval: " + cells[1]
	}
	if truth, ok := in.Truth[e.Name]; ok {
		m.Truth = figure.Formatter(e)(truth)
	}
	return m
}

func (in Input) title() string {
	return cmp.Or(in.Title, cmp.Or(in.Source, "Records")+in.whereabouts())
}

// whereabouts puts the region's text into words, to follow the source's name.
func (in Input) whereabouts() string {
	degrees := func(x float64, positive, negative string) string {
		if x < 0 {
			x, positive = -x, negative
		}
		return strconv.FormatFloat(x, 'f', -1, 64) + "°" + positive
	}
	text := strings.ToLower(strings.ReplaceAll(in.RegionName, " ", ""))
	var west, south, east, north float64
	var radius string
	if _, err := fmt.Sscanf(text, "%g,%g,%g,%g", &west, &south, &east, &north); err == nil {
		return fmt.Sprintf(", from %s to %s and %s to %s", degrees(south, "N", "S"), degrees(north, "N", "S"), degrees(west, "E", "W"), degrees(east, "E", "W"))
	}
	if _, err := fmt.Sscanf(text, "circle:%g,%g,%s", &north, &east, &radius); err == nil {
		return fmt.Sprintf(" within %s of %s, %s", radius, degrees(north, "N", "S"), degrees(east, "E", "W"))
	}
	switch {
	case text == "":
		return ""
	case strings.HasPrefix(text, "circle:") && in.Region.Name() != "":
		town, _, _ := strings.Cut(in.Region.Name(), " (")
		return " within " + strings.Replace(town, " around ", " of ", 1)
	case text == "world":
		return ", worldwide"
	case strings.ContainsAny(text, "{("):
		return " in a polygon"
	}
	return " in " + field.Shorten(in.RegionName, 60)
}

// label puts an estimate's name into words.
func label(name string) string {
	if rest, ok := strings.CutPrefix(name, "quantile("); ok {
		colon := strings.LastIndex(rest, ":")
		if level, ok := field.Fraction(strings.TrimSuffix(rest[colon+1:], ")")); ok && colon >= 0 {
			return figure.Percent(level) + " quantile of " + rest[:colon]
		}
	}
	for prefix, words := range map[string]string{"sum(": "Total ", "avg(": "Mean ", "median(": "Median ", "share(": "Share with "} {
		if rest, ok := strings.CutPrefix(name, prefix); ok {
			return words + strings.TrimSuffix(rest, ")")
		}
	}
	return cmp.Or(countLabels[name], name)
}

var countLabels = map[string]string{
	"count": "Records", "shared": "Shared", "only_theirs": "Only theirs", "only_ours": "Only ours",
	"change": "Net change", "opened": "Opened", "closed": "Closed",
}

func (in Input) headline(count sampling.Estimate) headline {
	r, format := in.Result, figure.Formatter(count)
	h := headline{Before: "About", Number: format(count.Value), After: "records"}
	if h.Number == "1" {
		h.After = "record"
	}
	if in.Where != "" {
		h.After += " with " + in.Where
	}
	confidence := figure.Percent(r.Confidence)
	var sentences []string
	switch {
	case count.Exact && r.Stated != nil && !r.Complete:
		h.Before = "Exactly"
	case count.Exact:
		h.Before = "Exactly"
		sentences = append(sentences, "The searches covered the whole region, so this is a full count with no sampling error.")
	case !figure.Finite(count.Value):
		h.Before, h.Number = "An unknown number of", ""
		sentences = append(sentences, fmt.Sprintf("This run gives no estimate of the number. It saw %s.", figure.Plural(r.Seen, "record")))
	case figure.Finite(count.Low) && figure.Finite(count.High) && count.Low < count.High:
		sentences = append(sentences, fmt.Sprintf("With %s confidence, the true number is between %s and %s.", confidence, format(count.Low), format(count.High)))
	case figure.Finite(count.Low):
		if count.Low == count.Value {
			h.Before = "At least"
		}
		sentences = append(sentences, fmt.Sprintf("The true number is at least %s. This run cannot put an upper limit on it.", format(count.Low)))
	default:
		sentences = append(sentences, "This run cannot say how far the true number may be from this.")
	}
	if r.Stated != nil {
		sentences = append(sentences, "The count rests on totals "+r.Stated.String()+".")
	}
	if r.LowerBound {
		if count.Exact {
			h.Before, sentences = "At least", nil
		}
		sentences = append(sentences, "The source hides some records from every search, so the true number may be higher.")
	}
	if r.Method == estimator.Naive {
		sentences = append(sentences, "The naive method is biased, so do not rely on its figures.")
	}
	if truth, ok := in.Truth[count.Name]; ok {
		sentences = append(sentences, fmt.Sprintf("Here the truth is known: it is %s.", format(truth)))
	}
	h.Meaning = strings.Join(sentences, " ")
	return h
}

// withValues leaves out the facts that have none.
func withValues(facts ...fact) []fact {
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Value == "" })
}

func costFacts(r *estimator.Result) []fact {
	price := func(calls int) string {
		if r.Cost == nil || r.Calls == 0 {
			return ""
		}
		amount := r.Cost.Total / float64(r.Calls) * float64(calls)
		return strings.TrimSpace(figure.Number(amount, max(figure.Decimals(amount, 2), 2)) + " " + r.Cost.Currency)
	}
	unlessZero := func(n int) string {
		if n == 0 {
			return ""
		}
		return figure.Count(n)
	}
	budget := func(calls int) string {
		if calls <= 0 || r.Complete {
			return ""
		}
		return strings.TrimSuffix("about "+figure.Plural(calls, "call")+", "+price(calls), ", ")
	}
	return withValues(
		fact{"Calls", figure.Count(r.Calls)},
		fact{"Of those, from the cache", unlessZero(r.CacheHits)},
		fact{"Failed requests sent again", unlessZero(r.Retries)},
		fact{"Price of the calls", price(r.Calls)},
		fact{"Records seen", figure.Count(r.Seen)},
		fact{"To halve the interval", budget(r.CallsToHalve)},
		fact{"To list every record", budget(r.CallsToCrawl)},
	)
}

func (in Input) studyFacts() []fact {
	facts := withValues(
		fact{"Source", in.Source},
		fact{"Terms of use", in.Terms},
		fact{"Region", field.Shorten(in.RegionName, 200)},
		fact{"Understood as", field.Shorten(in.Region.Name(), 200)},
		fact{"Area, land and water", figure.Area(in.Region.Area())},
		fact{"Method", string(in.Result.Method)},
		fact{"Seed", strconv.FormatUint(in.Result.Seed, 10)},
	)
	for _, name := range slices.Sorted(maps.Keys(in.Result.Blanks)) {
		facts = append(facts, fact{"Blank " + name, figure.Plural(in.Result.Blanks[name], "record") + ", left out of its figures"})
	}
	return facts
}

// firstRecords returns a heading and some rows, for readers who cannot use the map.
func (in Input) firstRecords() [][]string {
	records := in.Result.Records[:min(len(in.Result.Records), listedRecords)]
	if len(records) == 0 {
		return nil
	}
	names := fieldNames(records)
	names = names[:min(len(names), maxFields)]
	rows := [][]string{append([]string{"id", "latitude, longitude"}, names...)}
	for _, r := range records {
		row := []string{field.Shorten(r.ID, maxText), ""}
		if in.located(r) {
			row[1] = fmt.Sprintf("%.5f, %.5f", r.Point.Lat(), r.Point.Lon())
		}
		for _, name := range names {
			row = append(row, field.Shorten(field.Text(r.Fields[name]), maxText))
		}
		rows = append(rows, row)
	}
	return rows
}

func fieldNames(records []estimator.WeightedRecord) []string {
	names := map[string]bool{}
	for _, r := range records {
		for name := range r.Fields {
			names[name] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}
