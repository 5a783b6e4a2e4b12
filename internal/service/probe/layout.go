package probe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// maxRawReplies bounds the search for a reply that lists some records.
	maxRawReplies = 10
	// fewRows are too few to tell which value is the id, or which of several points is ranked.
	fewRows     = 3
	excerptSize = 200
	// anyLayout stands in until the real one is guessed.
	anyLayout = "fields: {point: point}"
)

// A sample is a reply that has not been read by any source file, and the guess at it.
type sample struct {
	guess.Layout
	query oracle.Shape
	body  []byte
	found bool
}

func (s *sample) excerpt() string {
	return strings.Join(strings.Fields(string(s.body[:min(len(s.body), excerptSize)])), " ")
}

// sample sends one query, for k records or, if that is 0, for the source file's.
func (j *job) sample(ctx context.Context, query oracle.Shape, k int) (*sample, error) {
	j.spent++
	raw, err := j.line.service.With(k, 0).RawSearch(ctx, query)
	return (&sample{body: raw.Body}).readAt(query), err
}

// readAt returns the same reply, taken as the answer to a query.
func (s *sample) readAt(query oracle.Shape) *sample {
	layout, found := guess.From(s.body, query.Centre)
	return &sample{Layout: layout, query: query, body: s.body, found: found}
}

// useLayout has the line send the request as it stands. lines are the layout, if the settings have none.
func (j *job) useLayout(lines ...string) error {
	spec, err := j.settings.spec(lines...)
	if err == nil {
		j.line.use(spec)
	}
	return err
}

func (j *job) queryAt(at orb.Point) oracle.Shape {
	if j.line.service.Limits().Search == oracle.BoxSearch {
		return boxAround(at, j.span)
	}
	return oracle.PointAt(at)
}

// findSample asks at one point after another until a reply lists records. best, if not nil, is one to improve on.
func (j *job) findSample(ctx context.Context, best *sample) (*sample, error) {
	last, poor, notFound := best, 0, 0
	for _, at := range Starts(j.area, j.seed)[:maxRawReplies] {
		// A list without coordinates may only be the notices of an empty reply, so it takes a few to settle for one.
		if best != nil && (best.Located && best.List.Rows >= fewRows || poor == fewRows) {
			break
		}
		s, err := j.sample(ctx, j.queryAt(at), 0)
		status, _ := errors.AsType[*fetch.StatusError](err)
		switch {
		case status != nil && status.Status == http.StatusNotFound && (best != nil || notFound < fewRows):
			notFound++ // Some services say "nothing here" that way.
			continue
		case status != nil && refused(err) && (best != nil || j.askForLess()):
			continue
		case err != nil:
			return nil, err
		}
		last = s
		if s.found && (best == nil || !best.found || s.Located && (!best.Located || s.List.Rows > best.List.Rows)) {
			best = s
		}
		if best != nil && best.found {
			poor++
		}
	}
	if best != nil && best.found {
		return best, nil
	}
	if last == nil {
		last = &sample{}
	}
	return nil, fmt.Errorf("none of %d replies held a list of records; the last began %q. "+
		"Give a small region around a place that the service lists, or write `results` and `fields` by hand", j.spent, last.excerpt())
}

// askForLess moves on to the next of the smaller requests, where the first was the probe's own choice.
func (j *job) askForLess() bool {
	if len(j.smaller) == 0 {
		return false
	}
	for key, value := range j.smaller[0] {
		j.settings.values[key] = scalar(value)
	}
	j.smaller, j.span = j.smaller[1:], j.span/4
	return j.useLayout(anyLayout) == nil
}
