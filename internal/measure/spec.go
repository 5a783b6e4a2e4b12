package measure

import (
	"errors"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
)

// A Spec says what to measure. Sum, Avg and Median name fields; Share and Where are conditions.
type Spec struct {
	Sum, Avg, Share []string
	// Quantile holds fields with levels, such as "price:0.9".
	Median, Quantile []string
	Where            string
	// Dates is the order of a date such as 3/2/2004: "dmy", "mdy", "ymd", or "" to go by the data.
	Dates string
}

// splitLevel reads "price:0.9" or "price:90%". The field's own name may hold a colon.
func splitLevel(text string) (name string, kind Kind, err error) {
	colon := strings.LastIndex(text, ":")
	level, ok := field.Fraction(text[colon+1:])
	if colon < 0 || !ok {
		return "", 0, errors.New("write a field, a colon and a level between 0 and 1, as in price:0.9 or price:90%")
	}
	return text[:colon], sampling.Quantile(level), nil
}

// A Use is a field whose numbers a Spec measures, and the flag that named it.
type Use struct{ Flag, Field string }

// Numbers lists the fields of the sums, means, medians and quantiles, in that order.
func (spec Spec) Numbers() (uses []Use) {
	for _, group := range spec.groups() {
		for _, text := range group.texts {
			if name, kind, err := group.read(text); err == nil && kind != Share {
				uses = append(uses, Use{"--" + group.label, name})
			}
		}
	}
	return uses
}

// A specGroup is the measures that one flag asks for.
type specGroup struct {
	label string
	texts []string
	// read returns a text's kind, and the field or condition in it.
	read func(text string) (rest string, kind Kind, err error)
}

func (spec Spec) groups() []specGroup {
	always := func(kind Kind) func(string) (string, Kind, error) {
		return func(text string) (string, Kind, error) { return text, kind, nil }
	}
	return []specGroup{
		{"sum", spec.Sum, always(Sum)}, {"avg", spec.Avg, always(Avg)}, {"share", spec.Share, always(Share)},
		{"median", spec.Median, always(sampling.Quantile(0.5))}, {"quantile", spec.Quantile, splitLevel},
	}
}
