package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// A comparison sets the records beside another list: the user's own, or an earlier study's.
type comparison struct {
	Heading, Summary, Note string
	Parts                  []part
	// Gained and Lost name the dots of the records that only the service has now, and of the places that only the other list has.
	Gained, Lost string
}

// A part is one figure of a comparison. Kind is its class of style, and From and Width are its place in the bar.
type part struct {
	measure
	Kind, From, Width string
	estimate          sampling.Estimate
}

// The kinds of dot.
const (
	plainDot = iota
	gainedDot
	lostDot
)

// A dot is a record or a known place on the map.
type dot struct {
	estimator.WeightedRecord
	kind int
}

func (in Input) estimate(name string) sampling.Estimate {
	if i := slices.IndexFunc(in.Result.Estimates, func(e sampling.Estimate) bool { return e.Name == name }); i >= 0 {
		return in.Result.Estimates[i]
	}
	return sampling.Estimate{Name: name, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
}

// comparison returns nil for a result that compares nothing.
func (in Input) comparison() *comparison {
	switch {
	case in.Result.Comparison != nil:
		return in.change()
	case in.Result.Overlap != nil:
		return in.overlap()
	}
	return nil
}

// shows reports whether the comparison has an estimate among its parts. c may be nil.
func (c *comparison) shows(name string) bool {
	return c != nil && slices.ContainsFunc(c.Parts, func(p part) bool { return p.estimate.Name == name })
}

func (in Input) part(name, kind string) part {
	e := in.estimate(name)
	return part{measure: in.measure(e), Kind: kind, estimate: e}
}

// layBar gives some parts their shares of one bar.
func layBar(parts []part) {
	total, from := 0.0, 0.0
	for _, p := range parts {
		total += p.estimate.Value
	}
	for i := 0; i < len(parts) && total > 0; i++ {
		width := 100 * parts[i].estimate.Value / total
		parts[i].From, parts[i].Width = fmt.Sprintf("%.2f%%", from), fmt.Sprintf("%.2f%%", width)
		from += width
	}
}

func about(e sampling.Estimate) string {
	if e.Exact {
		return figure.Number(math.Abs(e.Value), 0)
	}
	return "about " + figure.Number(math.Abs(e.Value), 0)
}

func percentOf(part, whole float64) string {
	return figure.Number(100*part/whole, figure.Decimals(100*part/whole, 2)) + "%"
}

func (in Input) overlap() *comparison {
	o := in.Result.Overlap
	c := &comparison{
		Heading: "Beside our list", Gained: "Only theirs", Lost: "Only ours",
		Parts: []part{in.part("only_ours", "lost"), in.part("shared", "kept"), in.part("only_theirs", "gained")},
	}
	layBar(c.Parts)
	shared, theirs := c.Parts[1].estimate, c.Parts[2].estimate
	c.Summary = fmt.Sprintf("Our list has %s in the region. They have %s of those (%s), and %s that we lack.",
		figure.Plural(o.Known, "place"), about(shared), percentOf(shared.Value, float64(o.Known)), about(theirs))
	c.Note = "A record matches a place within " + sphere.FormatRound(o.Within)
	if o.Field != "" {
		c.Note += " whose " + field.Shorten(o.Field, maxText) + " agrees"
	}
	c.Note += fmt.Sprintf(", one to one. The searches showed %s that we lack, and proved that they lack %s of ours.",
		figure.Plural(o.OnlyTheirsSeen, "record"), figure.Count(o.OnlyOursSeen))
	return c
}

func (in Input) change() *comparison {
	found := in.Result.Comparison
	c := &comparison{
		Heading: "Since the earlier study", Gained: "Opened", Lost: "Closed",
		Parts: []part{in.part("closed", "lost"), in.part("opened", "gained"), in.part("change", "net")},
	}
	layBar(c.Parts[:2])
	net, way := c.Parts[2].estimate, "risen"
	if net.Value < 0 {
		way = "fallen"
	}
	switch {
	case net.Exact && net.Value == 0:
		c.Summary = "The count is as it was."
	case !(net.Low > 0 || net.High < 0):
		c.Summary = "The searches do not show whether the count has risen or fallen: the interval of the change includes 0."
	case found.Before.Value > 0:
		c.Summary = fmt.Sprintf("The count has %s by %s, or %s of the earlier %s.", way, about(net),
			percentOf(math.Abs(net.Value), found.Before.Value), figure.Number(found.Before.Value, 0))
	default:
		c.Summary = fmt.Sprintf("The count has %s by %s.", way, about(net))
	}
	c.Note = fmt.Sprintf("The searches looked again for %s, and showed %s and %s. A record that moved or got a new id is neither.",
		figure.Plural(found.Revisited, "earlier record"), figure.Plural(found.OpeningsSeen, "opening"), figure.Plural(found.ClosingsSeen, "closing"))
	return c
}

// dots returns the records seen, and after them any that only the other list has.
func (in Input) dots() []dot {
	r := in.Result
	dots := make([]dot, len(r.Records))
	for i, record := range r.Records {
		dots[i].WeightedRecord = record
	}
	switch {
	case r.Comparison != nil:
		opened := map[string]bool{}
		for _, record := range r.Comparison.Opened {
			opened[record.ID] = true
			dots = append(dots, dot{record, gainedDot})
		}
		dots = slices.DeleteFunc(dots, func(d dot) bool { return d.kind == plainDot && opened[d.ID] })
		for _, record := range r.Comparison.Closed {
			dots = append(dots, dot{record, lostDot})
		}
	case r.Overlap != nil:
		for _, i := range r.Overlap.Lacking {
			if i < len(dots) {
				dots[i].kind = gainedDot
			}
		}
		for _, p := range r.Overlap.Absent {
			place := oracle.Record{ID: p.ID, Point: p.Point}
			if r.Overlap.Field != "" {
				place.Fields = map[string]any{r.Overlap.Field: p.Name}
			}
			dots = append(dots, dot{estimator.WeightedRecord{Record: place}, lostDot})
		}
	}
	return dots
}
