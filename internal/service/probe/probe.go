// Package probe measures, in a few calls, what a nearest-place service really
// does, and works out the lines of a source file that describe it.
package probe

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// MaxCalls is the most that a probe may cost.
const MaxCalls = 50

const (
	// reserved of the MaxCalls are left for robots.txt.
	reserved = 2
	// After maxRefusals in a row, the fault is not in the requests.
	maxRefusals = 6
)

// A Target is a service as its source file describes it.
type Target struct {
	oracle.Oracle
	// WithK returns the same service asked for another number of records.
	WithK func(k int) oracle.Oracle
	// SendsK and SendsRadius are true if requests carry those.
	SendsK, SendsRadius bool
	// MaxK, if not 0, is the most that the source file lets k be.
	MaxK int
	// Refused reports whether an error means that the service would not take one
	// request, so that a different one is worth sending. Other errors end the probe.
	Refused func(error) bool
}

// Options bound a probe.
type Options struct {
	// Spent is how many of the MaxCalls have gone already.
	Spent int
	// Start, if set, is a point known to get records.
	Start *orb.Point
	Seed  uint64
}

// An exchange is one query and its answer.
type exchange struct {
	at    orb.Point
	asked int
	oracle.Answer
	// trial is true if k was on trial, so that a short answer proves nothing more than it shows.
	trial bool
}

// farthest returns the distance to the answer's farthest record.
func (e *exchange) farthest() (metres float64) {
	for _, r := range e.Records {
		metres = max(metres, sphere.Distance(e.at, r.Point))
	}
	return metres
}

type prober struct {
	Target
	stated oracle.Limits
	rng    *rand.Rand
	// k is the number of records asked for, once it has been settled.
	k       int
	calls   int
	history []*exchange
	// longest is the most records that any answer held, and refusedK the least k that was refused, or 0.
	longest, refusedK int
	// refusals counts those since the last answer.
	refusals int
	// err is the failure that ended the probe.
	err error
}

// Run probes a service in and around a region that holds some of its records.
func Run(ctx context.Context, target Target, area *region.Region, options Options) (*Report, error) {
	p := &prober{Target: target, stated: target.Limits(), rng: rand.New(rand.NewPCG(options.Seed, 0)), calls: options.Spent}
	// One page is enough for all but measuring k.
	pages := max(p.stated.Pages, 1)
	p.k = (p.stated.K + pages - 1) / pages
	starts := Starts(area, options.Seed)
	if options.Start != nil {
		starts = append([]orb.Point{*options.Start}, starts...)
	}
	densest := p.findRecords(ctx, starts)
	if p.err != nil {
		return nil, p.err
	}
	if densest == nil {
		return nil, ErrNoRecords
	}
	densest = p.measureK(ctx, densest)
	p.overlap(ctx, densest, 4)
	p.measureRadius(ctx, densest.at)
	p.crossCheck(ctx, starts)
	if p.err != nil {
		return nil, p.err
	}
	report := p.report()
	report.Seed = options.Seed
	return report, nil
}

// ErrNoRecords means that every query came back empty.
var ErrNoRecords = errors.New("every query came back empty: check the request and the results path, or give a small region around a place that the service lists")

// ask sends a query for k records. It returns nil if that was refused, could pass MaxCalls, or failed.
func (p *prober) ask(ctx context.Context, at orb.Point, k int) *exchange {
	e, _ := p.try(ctx, at, k)
	return e
}

// try is ask, but also returns the refusal.
func (p *prober) try(ctx context.Context, at orb.Point, k int) (e *exchange, refusal error) {
	service := p.Oracle
	if k != p.stated.K {
		service = p.WithK(k)
	}
	pages := max(service.Limits().Pages, 1)
	if !p.mayCall(pages) {
		return nil, nil
	}
	answer, err := service.Nearest(ctx, at)
	if err != nil {
		p.calls += pages // It is not known which page failed.
		if p.refusals++; p.refusals < maxRefusals && ctx.Err() == nil && p.Refused != nil && p.Refused(err) {
			return nil, err
		}
		p.err = err
		return nil, nil
	}
	p.calls, p.refusals = p.calls+max(answer.Calls, 1), 0
	e = &exchange{at: at, asked: k, Answer: answer}
	p.history, p.longest = append(p.history, e), max(p.longest, len(answer.Records))
	return e, nil
}

func (p *prober) mayCall(pages int) bool { return p.err == nil && p.calls+pages <= MaxCalls-reserved }

// short reports whether something other than k ended an answer.
func (p *prober) short(e *exchange) bool {
	return !e.trial && !p.heldBack(e) && len(e.Records) < min(p.longest, e.asked)
}

// heldBack reports whether the source had reason not to let an answer prove its whole radius.
func (p *prober) heldBack(e *exchange) bool {
	return e.Proved < p.stated.Reach()-p.stated.Tolerance
}
