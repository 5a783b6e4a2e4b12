package bptree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// maxSample bounds a sample with replacement, which the tree's size does not. Rows are held in memory.
const maxSample = 10_000_000

// SampleOptions say how to draw rows. The zero value draws whole rows, exactly
// uniformly and without replacement.
type SampleOptions struct {
	// Options.Where keeps only the rows that meet it, and needs the Bounded walk.
	Options
	// Replace lets a row be drawn more than once. The Weighted walk always does.
	Replace bool
	// Fields, if not nil, names the only fields wanted, which can save overflow pages.
	Fields []string
}

// A SampleResult holds random rows, and the estimates that they give. For the same
// reads, [Estimate] is far more accurate, since it uses every row of a leaf.
type SampleResult struct {
	Result
	// Rows are in the order drawn, so any first part of them is a sample too.
	Rows []Row
	// Attempts counts the walks begun, and Accepted those that gave a row, repeats included.
	Attempts, Accepted int
	// Visits counts the nodes that the walks asked for. Reads is less where a file's pages were kept.
	Visits int
}

// A Row stands for about Weight rows of the tree. The RandomPath walk cannot say how many, and gives NaN.
type Row struct {
	Fields map[string]any
	Weight float64
}

// Sample draws n rows. If the tree has fewer, or the budget ends first, it returns
// those that it has, with a warning.
func Sample(ctx context.Context, r *Reader, n int, options SampleOptions) (*SampleResult, error) {
	options.Walk = cmp.Or(options.Walk, Bounded)
	options.Replace = options.Replace || options.Walk == Weighted
	walks := []Walk{Bounded, RandomPath, AcceptReject, EarlyAbort, Batch, Counted, Weighted}
	switch {
	case !slices.Contains(walks, options.Walk):
		return nil, fault.Inputf("a sample has no walk %q: use one of %s", options.Walk, walks)
	case options.Where != "" && options.Walk != Bounded:
		return nil, fault.Inputf("only the %s walk can sample the rows that meet a condition", Bounded)
	case n < 1:
		return nil, fault.Inputf("a sample needs at least 1 row, not %d", n)
	case n > maxSample && options.Replace:
		return nil, fault.Inputf("a sample with replacement holds at most %d rows", maxSample)
	}
	q, err := newQuestion(r, options.Options)
	if err != nil {
		return nil, err
	}
	s := &sampler{walker: &walker{keeper: r.keeper(), random: newRandom(options.Seed)}, question: q, options: options, taken: map[rowID]bool{}}
	if s.columns, err = r.file.resolve(options.Fields); err != nil {
		return nil, err
	}
	if options.Walk == Bounded {
		s.bounded = &bounded{walker: s.walker, replace: options.Replace}
		if options.Where != "" {
			if s.bounded.admits, s.filter, err = newFilter(r, Options{Where: options.Where, Dates: options.Dates}); err != nil {
				return nil, err
			}
		}
	}

	before := r.Reads()
	err = s.fill(ctx, n)
	starved := errors.Is(err, ErrBudget) && len(s.rows) > 0
	if starved {
		err = nil
	}
	if err := r.finish(ctx, err); err != nil {
		return nil, err
	}
	return s.result(n, r.Reads()-before, starved)
}

type sampler struct {
	*walker
	*question
	options SampleOptions
	// columns are the tree's names for options.Fields.
	columns []string
	filter  *question
	bounded *bounded
	taken   map[rowID]bool
	repeats int

	rows []Row
	// values holds each row's terms, and spare counts the rows accepted beyond those wanted.
	values [][]sampling.Term
	spare  int
}

func newFilter(r *Reader, o Options) (func(context.Context, *Node, rowID) (bool, error), *question, error) {
	q, err := newQuestion(r, o)
	return func(ctx context.Context, leaf *Node, row rowID) (bool, error) { return q.eval(ctx, leaf, row.index) }, q, err
}

func (s *sampler) fill(ctx context.Context, n int) error {
	for len(s.rows) < n {
		hits, err := s.draw(ctx, n-len(s.rows))
		if err != nil || len(hits) == 0 {
			return err
		}
		for i, h := range hits {
			s.spare = len(hits) - i
			if len(s.rows) == n {
				return nil
			}
			if err := s.take(ctx, h); err != nil {
				return err
			}
		}
		s.spare = 0
	}
	return nil
}

func (s *sampler) draw(ctx context.Context, want int) ([]hit, error) {
	// A walk that finds little but repeats cannot tell whether any row is left. The bounded walk can.
	if s.bounded == nil && s.repeats > 10*len(s.rows)+100 {
		s.bounded = &bounded{walker: s.walker, admits: func(_ context.Context, _ *Node, row rowID) (bool, error) { return !s.taken[row], nil }}
		s.addTextbookChances()
	}
	switch {
	case s.bounded != nil:
		return s.bounded.next(ctx)
	case s.options.Walk == Counted:
		return s.counted(ctx)
	case s.options.Walk == Batch:
		return s.batch(ctx, want)
	}
	return s.single(ctx, s.options.Walk)
}

func (s *sampler) take(ctx context.Context, h hit) error {
	if !s.options.Replace && s.bounded == nil {
		if s.taken[h.row] {
			s.repeats++
			return nil
		}
		s.taken[h.row] = true
	}
	fields := map[string]any{}
	if err := h.leaf.Row(ctx, h.row.index, s.columns, fields); err != nil {
		return err
	}
	if s.options.Fields != nil {
		all := fields
		fields = make(map[string]any, len(s.columns))
		for i, column := range s.columns {
			fields[s.options.Fields[i]] = all[column]
		}
	}
	if _, err := s.eval(ctx, h.leaf, h.row.index); err != nil {
		return err
	}
	s.rows, s.values = append(s.rows, Row{fields, h.weight}), append(s.values, slices.Clone(s.terms))
	return nil
}

// addTextbookChances accounts for the attempts of the walks that test f/fmax.
func (s *sampler) addTextbookChances() {
	if walk := s.options.Walk; s.accepted > 0 && (walk == AcceptReject || walk == EarlyAbort || walk == Batch) {
		attempts, p := float64(s.attempts)*(1-float64(s.spare)/float64(s.accepted)), 1/s.slots()
		s.chances = chances{attempts * p, -math.Expm1(attempts * math.Log1p(-p))}
	}
}

func (s *sampler) result(n, reads int, starved bool) (*SampleResult, error) {
	if s.bounded == nil {
		s.addTextbookChances()
	}
	complete := !s.options.Replace && s.bounded != nil && s.bounded.exhausted() && !starved || len(s.rows) == 0
	for i := range s.rows {
		switch row := &s.rows[i]; {
		case complete:
			row.Weight = 1
		case s.options.Walk == RandomPath:
			row.Weight = math.NaN()
		case s.options.Walk == Weighted:
			row.Weight /= float64(s.attempts)
		case s.options.Replace:
			row.Weight = 1 / s.chances.expected
		default:
			row.Weight = 1 / s.chances.atLeastOnce
		}
	}

	result, err := s.newResult(reads, s.file.doubts(s.options.Fields == nil))
	if err == nil && s.filter != nil {
		err = s.filter.set.Check()
	}
	if err != nil {
		return nil, err
	}
	result.Seen, result.Estimates = len(s.rows), s.estimates(complete)
	s.set.Confine(result.Estimates)
	warn := func(w sampling.Warning) { result.Warnings = append(result.Warnings, w) }
	switch {
	case starved:
		warn(sampling.Warning{Code: warning.SampleCutShort, Message: fmt.Sprintf("the budget ended after %d of %d rows, and a sample that is "+
			"cut short leans slightly to rows that are cheap to read: allow more pages", len(s.rows), n)})
	case len(s.rows) < n:
		warn(sampling.Warning{Code: warning.FewerRowsThanAsked, Message: fmt.Sprintf("%d rows were asked for, and there are only %d to draw from", n, len(s.rows))})
	}
	if s.options.Walk == RandomPath {
		warn(sampling.Warning{Code: warning.BiasedWalk, Message: "the random path is biased towards rows in emptier pages, such as large rows: " +
			"use the bounded walk for a uniform sample"})
	}
	return &SampleResult{Result: *result, Rows: s.rows, Attempts: s.attempts, Accepted: s.accepted, Visits: s.visits}, nil
}
