package revisit

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
)

// A Side is one study's records, and the area that the other study proved.
type Side struct {
	Records       []oracle.Record
	ProvedByOther func(orb.Point) bool
	// Twins holds, for each record, its number on the other side or a negative one. Pair sets it.
	Twins []int
}

// Alone reports whether the other study would have listed a record, and did not.
func (s *Side) Alone(record int) bool {
	return s.Twins[record] == none && s.ProvedByOther(s.Records[record].Point)
}

// Crossings estimates how many records like one that moved some metres seem to be alone, because they
// crossed the edge of the other study's proved area. It is the odds against a move that long staying inside.
func (s *Side) Crossings(record int, metres float64, inRegion func(orb.Point) bool) float64 {
	at, outside := s.Records[record].Point, 0.0
	if !s.ProvedByOther(at) {
		return 0
	}
	for i := range tuning.RingPoints {
		if p := sphere.Move(at, 2*math.Pi*float64(i)/tuning.RingPoints, metres); inRegion(p) && !s.ProvedByOther(p) {
			outside++
		}
	}
	return outside / (tuning.RingPoints - outside + 1)
}

type pairing struct {
	old, now *Side
	// places indexes the new records, and oldIDs and newIDs each side's ids.
	places         *index.Points
	oldIDs, newIDs map[string]int
	// volatile holds the fields that differ for most of the records that kept their id and place, such as a distance.
	volatile map[string]bool
}

// Pair finds the records that two studies have in common, one to one: by id and place, by place under another
// id, by id at another place, and last by a near place under another id.
func Pair(old, now *Side) {
	vectors := make([]r3.Vector, len(now.Records))
	for i, record := range now.Records {
		vectors[i] = sphere.Vector(record.Point)
	}
	p := &pairing{old: old, now: now, places: index.NewPoints(vectors), oldIDs: old.begin(), newIDs: now.begin()}
	kept := p.byID(tuning.SamePlace)
	p.findVolatile()

	// Ids that are made up for each answer, or are row numbers, say nothing of a record at another place.
	renamed, recycled := p.candidates(tuning.SamePlace, false), 0
	for _, c := range p.oneToOne(renamed) {
		if _, taken := p.oldIDs[now.Records[c.now].ID]; taken && len(p.within(c.old, tuning.SamePlace)) == 1 {
			recycled++
		}
	}
	lasting := len(p.oneToOne(renamed)) <= kept && recycled < tuning.RecycledIDs
	if lasting {
		p.byID(math.Inf(1))
		p.unlessByChance(tuning.SamePlace, 0)
	} else {
		p.join(p.oneToOne(renamed))
	}
	p.unlessByChance(tuning.NearPlace, tuning.FewestNearPairs)
}

func (s *Side) begin() map[string]int {
	s.Twins = slices.Repeat([]int{none}, len(s.Records))
	ids := make(map[string]int, len(s.Records))
	for i, record := range s.Records {
		ids[record.ID] = i
	}
	return ids
}

// byID pairs the records of one id that lie within some metres, and returns how many it paired.
func (p *pairing) byID(metres float64) (paired int) {
	for i, record := range p.old.Records {
		j, found := p.newIDs[record.ID]
		if found && p.old.Twins[i] == none && p.now.Twins[j] == none && sphere.Distance(record.Point, p.now.Records[j].Point) <= metres {
			p.old.Twins[i], p.now.Twins[j] = j, i
			paired++
		}
	}
	return paired
}

func (p *pairing) findVolatile() {
	differences, pairs := map[string]int{}, 0
	for i, j := range p.old.Twins {
		if j == none {
			continue
		}
		pairs++
		for name := range p.old.Records[i].Fields {
			if !p.agree(i, j, name) {
				differences[name]++
			}
		}
	}
	p.volatile = map[string]bool{}
	for name, n := range differences {
		p.volatile[name] = 2*n > pairs
	}
}

func (p *pairing) agree(old, now int, field string) bool {
	return measure.Label(p.old.Records[old].Fields, field) == measure.Label(p.now.Records[now].Fields, field)
}

// likeness is the share of an earlier record's steady fields that a new one has too. It is 1 if there are none.
func (p *pairing) likeness(old, now int) float64 {
	var fields, same float64
	for name := range p.old.Records[old].Fields {
		if p.volatile[name] {
			continue
		}
		fields++
		if p.agree(old, now, name) {
			same++
		}
	}
	if fields == 0 {
		return 1
	}
	return same / fields
}

// within lists the new records within some metres of an earlier one.
func (p *pairing) within(old int, metres float64) (near []int) {
	p.places.Within(sphere.Vector(p.old.Records[old].Point), sphere.Chord2(metres), func(j int) { near = append(near, j) })
	return near
}

type candidate struct {
	old, now         int
	likeness, metres float64
}

// candidates lists the pairs of unpaired records within some metres, the best first. If alike is true, most of their fields must agree.
func (p *pairing) candidates(metres float64, alike bool) (all []candidate) {
	for i, record := range p.old.Records {
		if p.old.Twins[i] != none {
			continue
		}
		for _, j := range p.within(i, metres) {
			if p.now.Twins[j] != none {
				continue
			}
			if likeness := p.likeness(i, j); !alike || likeness > 0.5 {
				all = append(all, candidate{i, j, likeness, sphere.Distance(record.Point, p.now.Records[j].Point)})
			}
		}
	}
	slices.SortFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.likeness, a.likeness), cmp.Compare(a.metres, b.metres), a.old-b.old, a.now-b.now)
	})
	return all
}

// oneToOne keeps each record's best candidate.
func (p *pairing) oneToOne(candidates []candidate) (pairs []candidate) {
	oldTaken, newTaken := map[int]bool{}, map[int]bool{}
	for _, c := range candidates {
		if !oldTaken[c.old] && !newTaken[c.now] {
			oldTaken[c.old], newTaken[c.now], pairs = true, true, append(pairs, c)
		}
	}
	return pairs
}

func (p *pairing) join(pairs []candidate) {
	for _, c := range pairs {
		p.old.Twins[c.old], p.now.Twins[c.now] = c.now, c.old
	}
}

// unlessByChance pairs like records within some metres, unless there are no more than chance explains. A record that
// opens beside one that closed is as common, for each closing, as one that opens beside a record that stayed.
func (p *pairing) unlessByChance(metres, margin float64) {
	pairs := p.oneToOne(p.candidates(metres, true))
	if len(pairs) == 0 {
		return
	}
	var found, closed, stayed, besideStayed float64
	for _, c := range pairs {
		if p.old.Alone(c.old) && p.now.Alone(c.now) {
			found++
		}
	}
	for i, twin := range p.old.Twins {
		if twin == none {
			if p.old.Alone(i) {
				closed++
			}
			continue
		}
		stayed++
		for _, j := range p.within(i, metres) {
			if p.now.Alone(j) && p.likeness(i, j) > 0.5 {
				besideStayed++
			}
		}
	}
	expected := besideStayed * closed / max(stayed, 1)
	// Where nearly all records have gone, too few stayed to tell.
	if found >= expected+tuning.ChanceErrors*math.Sqrt(expected)+margin || found > stayed+margin {
		p.join(pairs)
	}
}
