// Package probe measures, in a few calls, what a geographic search really does,
// and works out the lines of a source file that describe it.
package probe

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// MaxCalls is the most that a probe may cost.
const MaxCalls = 50

const (
	// reserved of the MaxCalls are left for robots.txt, and for the two that test an unclear reply.
	reserved = 3
	// After maxRefusals in a row, the fault is not in the requests.
	maxRefusals = 6
)

// A Target is a service as its source file describes it. It is asked for points, or for boxes if it is a box search.
type Target struct {
	oracle.Oracle
	// With returns the same service asked for another number of records, and another radius in metres unless that is 0.
	With func(k int, radius float64) oracle.Oracle
	// Search is what the source file says, which may be a radius search.
	Search oracle.Search
	// SendsK is true if requests carry k.
	SendsK bool
	// Unit is the metres that the source file takes a radius of 1 in the request for, or 0 if the request has none.
	Unit float64
	// MaxK and MaxRadius, if not 0, are the most that the source file lets those be.
	MaxK      int
	MaxRadius float64
	// ListsRadii is true if the source file says which radii the service takes, so that no other is tried.
	ListsRadii bool
	// DropsOutside is true if the source file expects records from beyond the radius or the box.
	DropsOutside bool
	// Refused reports whether an error means that the service would not take one
	// request, so that a different one is worth sending. Other errors end the probe.
	Refused func(error) bool
}

// Places returns the target for an oracle in memory, whose k is fixed.
func Places(o oracle.Oracle) Target {
	limits := o.Limits()
	t := Target{Oracle: o, Search: limits.Search}
	if limits.Search != oracle.RadiusSearch {
		return t
	}
	t.Unit, t.MaxRadius = kilometre, limits.Radius
	t.With = func(_ int, radius float64) oracle.Oracle {
		asked := oracle.Limits{K: limits.K, Radius: cmp.Or(radius, limits.Radius)}
		return oracle.Func(asked, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
			return oracle.Ask(ctx, o, oracle.DiscAt(query.Centre, asked.Radius))
		})
	}
	t.Oracle = t.With(0, 0)
	return t
}

// Options bound a probe.
type Options struct {
	// Spent is how many of the MaxCalls have gone already.
	Spent int
	// Start, if set, is a query known to get records.
	Start oracle.Shape
	Seed  uint64
}

// An exchange is one query and its answer.
type exchange struct {
	at    orb.Point
	asked int
	// size is the radius as the request gave it, or the side of the box in degrees, or 0.
	size float64
	oracle.Answer
	// sound are the records that answer the query, without advertisements and misplaced ones.
	sound []oracle.Record
	// trial is true if k was on trial, so that a short answer proves nothing more than it shows.
	trial bool
	// heldBack is true if the source had reason not to take a short answer as complete.
	heldBack bool
	// repeated is true once it has been asked again, and void if the answer was then another.
	// It is flaky if the other had more records.
	repeated, void, flaky bool
}

type prober struct {
	Target
	stated oracle.Limits
	area   *region.Region
	rng    *rand.Rand
	// k and size are what is asked for, as far as they have been settled.
	k    int
	size float64
	// calls have been made, and kept are held back from the present step.
	calls, kept int
	// history has every answer, and seen what they show together.
	history []*exchange
	seen    review
	// refusedK is the least k that was refused, or 0.
	refusedK int
	reach    reach
	// refusals counts those since the last answer.
	refusals int
	// err is the failure that ended the probe.
	err error
}

// Run probes a service in and around a region that holds some of its records.
func Run(ctx context.Context, target Target, area *region.Region, options Options) (*Report, error) {
	p := &prober{Target: target, stated: target.Limits(), area: area, rng: rand.New(rand.NewPCG(options.Seed, 0)), calls: options.Spent}
	// One page is enough for all but measuring k.
	pages := max(p.stated.Pages, 1)
	p.k = (p.stated.K + pages - 1) / pages
	if p.isBox() {
		p.size = cmp.Or(spanOf(options.Start), firstSpan)
	} else if p.Unit > 0 {
		p.size, _ = toFigures(p.stated.Radius/p.Unit, exactFigures)
	}
	starts := Starts(area, options.Seed)
	if options.Start.Form != 0 {
		starts = append([]orb.Point{options.Start.Centre}, starts...)
	}
	densest := p.findRecords(ctx, starts)
	switch {
	case densest == nil:
		p.err = cmp.Or(p.err, ErrNoRecords)
	case p.isBox():
		p.probeBoxes(ctx, densest)
	default:
		p.probePoints(ctx, densest, starts)
	}
	if p.err != nil {
		return nil, p.err
	}
	report := p.report()
	report.Seed = options.Seed
	return report, nil
}

// probePoints measures a nearest or a radius search, and finds out which it is.
func (p *prober) probePoints(ctx context.Context, densest *exchange, starts []orb.Point) {
	densest = p.measureK(ctx, densest)
	p.overlap(ctx, densest, 3)
	p.measureRadius(ctx, densest)
	if p.reach.unit > 0 {
		densest = p.enlarge(ctx, densest)
		p.narrowDown(ctx, densest, 1)
		if p.search() == oracle.RadiusSearch {
			p.findSmallest(ctx, densest)
		}
	}
	p.askNowhere(ctx)
	p.kept = maxRechecks
	p.crossCheck(ctx, starts)
	p.kept = 0
	p.recheck(ctx)
}

// ErrNoRecords means that every query came back empty.
var ErrNoRecords = errors.New("every query came back empty: check the request and the results path, or give a small region around a place that the service lists")

func (p *prober) isBox() bool { return p.stated.Search == oracle.BoxSearch }

// ask sends a query of the settled k and size. It returns nil if that was refused, could pass MaxCalls, or failed.
func (p *prober) ask(ctx context.Context, at orb.Point) *exchange {
	e, _ := p.try(ctx, at, p.k, p.size)
	return e
}

// try is ask for any k and size, and also returns the refusal.
func (p *prober) try(ctx context.Context, at orb.Point, k int, size float64) (e *exchange, refusal error) {
	service, query := p.Oracle, oracle.PointAt(at)
	if p.With != nil {
		service = p.With(k, size*p.Unit)
	}
	if p.isBox() {
		query = boxAround(at, size)
	}
	limits := service.Limits()
	pages := max(limits.Pages, 1)
	if !p.mayCall(pages) {
		return nil, nil
	}
	answer, err := oracle.Ask(ctx, service, query)
	if err != nil {
		p.calls += max(pages, callsBehind(err)) // It is not known which page failed.
		if p.refusals++; p.refusals < maxRefusals && ctx.Err() == nil && p.Refused != nil && p.Refused(err) {
			return nil, err
		}
		p.err = err
		return nil, nil
	}
	p.calls, p.refusals = p.calls+max(answer.Calls, 1), 0
	e = &exchange{at: at, asked: k, size: size, Answer: answer}
	e.heldBack = len(answer.Records) < k && answer.Proved < limits.Reach()-limits.Tolerance
	p.history = append(p.history, e)
	p.review()
	return e, nil
}

func (p *prober) mayCall(calls int) bool {
	return p.err == nil && p.calls+p.kept+calls <= MaxCalls-reserved
}

// short reports whether something other than k ended an answer.
func (p *prober) short(e *exchange) bool {
	return !e.trial && !e.heldBack && len(e.Records) < min(p.seen.longest, p.capOn(e))
}

// capOn returns the most records that an exchange's k let the service send.
func (p *prober) capOn(e *exchange) int {
	if p.seen.ignoresK {
		return p.seen.longest
	}
	return e.asked
}
