package audit

import (
	"hash/maphash"
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A registry holds the id and place of every record seen. A map of strings
// would take twice the memory, and could keep whole replies alive.
type registry struct {
	tree index.Balls
	// The ids lie end to end in text, and ends[i] is where the ith stops.
	text []byte
	ends []int
	// listedIn is the number of the last answer to list each record, or excused.
	listedIn []int32
	marks    []mark
	// slots is an open-addressed hash table of entries plus 1.
	slots []int32
	seed  maphash.Seed
}

// An excused record was reported missing, and is not looked for until it is listed again.
// Otherwise one deleted record would spoil every disc around it.
const excused = -1

// A mark is a set of facts about a record.
type mark uint8

const (
	// inPlace: it has been listed in order, between other records.
	inPlace mark = 1 << iota
	// misplaced: it ranks elsewhere than it is shown.
	misplaced
	// vanished: the service does not show it any more.
	vanished
	// newcomer: it may have opened during the run.
	newcomer
	// copied: it has the very place of another record, and has only ever led an answer or been out of order.
	copied
)

// expected reports whether an answer that covers a record should have listed it, and did not.
func (r *registry) expected(entry, answer int32) bool {
	in := r.listedIn[entry]
	return in != answer && in != excused && r.marks[entry]&(misplaced|vanished|copied) == 0
}

// none stands for no entry.
const none = -1

func newRegistry() *registry {
	return &registry{slots: make([]int32, 256), seed: maphash.MakeSeed()}
}

func (r *registry) len() int { return len(r.ends) }

func (r *registry) place(entry int32) r3.Vector { return r.tree.Centre(entry) }

func (r *registry) id(entry int32) []byte {
	if entry == 0 {
		return r.text[:r.ends[0]]
	}
	return r.text[r.ends[entry-1]:r.ends[entry]]
}

// find returns the entry with an id, or none.
func (r *registry) find(id string) int32 {
	mask := uint64(len(r.slots) - 1)
	for slot := maphash.String(r.seed, id) & mask; ; slot = (slot + 1) & mask {
		if entry := r.slots[slot] - 1; entry == none || string(r.id(entry)) == id {
			return entry
		}
	}
}

// add enters a record whose id is new.
func (r *registry) add(id string, place r3.Vector, answer int32) int32 {
	if 2*r.len() >= len(r.slots) {
		r.slots = make([]int32, 2*len(r.slots))
		for entry := range int32(r.len()) {
			r.hash(entry)
		}
	}
	entry := r.tree.Add(place, 0)
	r.text = append(r.text, id...)
	r.ends, r.listedIn = append(r.ends, len(r.text)), append(r.listedIn, answer)
	r.marks = append(r.marks, 0)
	r.hash(entry)
	return entry
}

func (r *registry) hash(entry int32) {
	mask := uint64(len(r.slots) - 1)
	slot := maphash.Bytes(r.seed, r.id(entry)) & mask
	for r.slots[slot] != 0 {
		slot = (slot + 1) & mask
	}
	r.slots[slot] = entry + 1
}

// nearestOmitted returns the nearest record, strictly within some metres, that an answer did not list, or none.
func (r *registry) nearestOmitted(centre r3.Vector, metres float64, answer int32) int32 {
	return r.nearestThat(centre, metres, func(entry int32) bool { return r.expected(entry, answer) })
}

func (r *registry) nearestThat(centre r3.Vector, metres float64, wanted func(entry int32) bool) int32 {
	nearest, s := int32(none), index.Search{Centre: centre, Radius: chord(metres)}
	s.Visit = func(entry int32) {
		if d2 := r.place(entry).Sub(centre).Norm2(); d2 < s.Radius.Squared() && wanted(entry) {
			nearest, s.Radius = entry, sphere.Chord(math.Sqrt(d2))
		}
	}
	r.tree.Search(&s)
	return nearest
}

// omittedAt counts the records at exactly this place that an answer did not list, and returns the earliest, or none.
func (r *registry) omittedAt(place r3.Vector, answer int32) (earliest int32, count int) {
	earliest = none
	r.tree.Search(&index.Search{Centre: place, Visit: func(entry int32) {
		if r.place(entry) != place || r.listedIn[entry] == answer {
			return
		}
		if count++; count == 1 || entry < earliest {
			earliest = entry
		}
	}})
	return earliest, count
}

// chord converts metres on the ground. Past the antipode it is longer than any chord.
func chord(metres float64) sphere.Chord {
	return sphere.Chord(min(math.Sqrt(sphere.Chord2(max(metres, 0))), 3))
}
