package overlap

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Proof reports whether every record within some metres of a point has been seen. It may err towards false.
type Proof func(at orb.Point, metres float64) bool

// A Matching pairs the records seen with the list's places.
type Matching struct {
	// RecordOf holds each place's mate, and PlaceOf each record's, or None.
	RecordOf, PlaceOf []int32
	// Absent is set for each place that surely has no mate, seen or unseen.
	Absent []bool
}

// match pairs the records with the places that a sample has met, and then those left over with the rest.
// In one step, a chain of mates could shift along to take in a place whose own record is merely unseen.
func (l *List) match(by rule, met []bool) Matching {
	m := Matching{RecordOf: slices.Repeat([]int32{None}, len(l.places)), PlaceOf: slices.Repeat([]int32{None}, len(l.records))}
	for _, wanted := range []bool{true, false} {
		rows := make([][]edge, len(l.places))
		for record := range l.records {
			if m.PlaceOf[record] != None {
				continue
			}
			l.candidates(record, by, func(place int, cost float64) {
				if met[place] == wanted {
					rows[place] = append(rows[place], edge{int32(record), float32(cost)})
				}
			})
		}
		for place, record := range assign(rows, len(l.records)) {
			if record != None {
				m.RecordOf[place], m.PlaceOf[record] = record, int32(place)
			}
		}
	}
	return m
}

// markAbsent finds the unmatched places that no unseen record could change: neither one near the place
// itself, nor one that would free a record for it by taking that record's mate, at any remove.
func (l *List) markAbsent(m *Matching, met []bool, proved Proof) {
	unsure := make([]bool, len(l.places))
	var queue []int
	doubt := func(place int, _ float64) {
		if !unsure[place] {
			unsure[place], queue = true, append(queue, place)
		}
	}
	for place, p := range l.places {
		if !met[place] || !proved(p.point, l.rule.within) {
			doubt(place, 0)
		}
	}
	for i := 0; i < len(queue); i++ {
		if record := m.RecordOf[queue[i]]; record != None {
			l.candidates(int(record), l.rule, doubt)
		}
	}
	m.Absent = make([]bool, len(l.places))
	for place := range l.places {
		m.Absent[place] = m.RecordOf[place] == None && !unsure[place]
	}
}

const (
	// A mate is looked for in so many directions, at each of so many usual distances.
	probeBearings, probeRings = 8, 4
	// rimShare is the chance that it lies as far off as it may, whatever the pairs seen suggest.
	rimShare = 0.02
)

// A probe is where a place's mate may lie, and the chance of that.
type probe struct{ bearing, metres, chance float64 }

// probes spreads a mate's position as those of the pairs seen are spread.
func (l *List) probes(m *Matching) (probes []probe) {
	distances := []float64{l.rule.within / 2}
	for place, record := range m.RecordOf {
		if record != None {
			distances = append(distances, sphere.Between(l.places[place].vector, l.records[record].vector))
		}
	}
	slices.Sort(distances)
	for ring := range probeRings + 1 {
		metres, chance := l.rule.within, rimShare
		if ring < probeRings {
			metres, chance = distances[(2*ring+1)*len(distances)/(2*probeRings)], (1-rimShare)/probeRings
		}
		for i := range probeBearings {
			bearing := 2 * math.Pi * (float64(i) + float64(ring)/(probeRings+1)) / probeBearings
			probes = append(probes, probe{bearing, metres, chance / probeBearings})
		}
	}
	return probes
}

// chanceUnseen returns the chance that a place's mate, if it has one, lies outside the proved area.
func (l *List) chanceUnseen(place int, probes []probe, proved Proof) (chance float64) {
	for _, p := range probes {
		if !proved(sphere.Move(l.places[place].point, p.bearing, p.metres), 0) {
			chance += p.chance
		}
	}
	return min(chance, 1)
}
