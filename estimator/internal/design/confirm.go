package design

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// confirmation is the state of the queries that test a quick finish.
type confirmation struct {
	// shortEnd is the last record of the latest short answer.
	shortEnd      *orb.Point
	confirmations int
	// confirmed is true once shortEnd has had its turn.
	confirmed bool
}

// confirm tests a census that rests on a few short answers. A service that silently
// clamps k or its radius gives those too, and then contradicts itself here.
func (s *Survey) confirm() (query, bool) {
	if len(s.flying) > 0 || s.queries-s.confirmations > tuning.QuickCensus {
		return query{}, false
	}
	at := s.shortEnd
	switch {
	case len(s.seen) > 0:
		if s.confirmed || s.queries-s.confirmations > 3*tuning.Scouts {
			at = nil
		}
		s.confirmed = true
	case s.confirmations < tuning.EmptyPatience:
		// With nothing seen there is nothing to contradict, so look where records are likeliest.
		at = s.model.Heaviest(func(p orb.Point) bool { return !s.asked[roundPoint(p)] && s.Region.Contains(roundPoint(p)) })
		if at == nil || s.confirmations%2 == 1 {
			anywhere := s.Region.RandomPoint(s.Random)
			at = &anywhere
		}
	}
	if at == nil || s.asked[roundPoint(*at)] {
		return query{}, false
	}
	s.confirmations++
	return s.newQuery(target{at: sphere.Vector(*at)}), true
}
