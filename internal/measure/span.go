package measure

import (
	"math"

	"github.com/nearcount/nearcount/sampling"
)

// A field is taken to end at the last value seen, as ratings do at 5, if wallTies of at least wallValues records have that value.
const (
	wallTies   = 3
	wallValues = 20
)

// A span is what the records have shown of the values that a field can have.
type span struct {
	values          int
	least, most     float64
	onLeast, onMost int
}

func (s *span) add(x float64) {
	if s.values == 0 || x < s.least {
		s.least, s.onLeast = x, 0
	}
	if s.values == 0 || x > s.most {
		s.most, s.onMost = x, 0
	}
	if x == s.least {
		s.onLeast++
	}
	if x == s.most {
		s.onMost++
	}
	s.values++
}

// ends returns the values past which the field is not expected to go. One that has kept to a side of zero ends there.
func (s *span) ends() (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if s.least >= 0 {
		low = 0
	} else if s.most <= 0 {
		high = 0
	}
	// A field with one value so far, such as a rare flag, has shown no end.
	if s.values < wallValues || s.least == s.most {
		return low, high
	}
	if s.onLeast >= wallTies {
		low = s.least
	}
	if s.onMost >= wallTies {
		high = s.most
	}
	return low, high
}

// Confine keeps the intervals of means within what their fields can be. The estimates begin with those of Measures. An open end stays open.
func (s *Set) Confine(estimates []sampling.Estimate, groups ...sampling.Group) {
	for i, c := range s.averaged {
		if i >= len(estimates) || math.IsNaN(estimates[i].Value) {
			continue
		}
		e := &estimates[i]
		low, high := c.span.ends()
		if !math.IsInf(e.Low, 0) {
			e.Low = max(e.Low, min(low, e.Value))
		}
		if !math.IsInf(e.High, 0) {
			e.High = min(e.High, max(high, e.Value))
		}
	}
	for _, g := range groups {
		s.Confine(g.Estimates)
	}
}
