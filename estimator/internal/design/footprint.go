package design

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/oracle"
)

// A Footprint is the area that a survey proved, with the weight that a record at any point of it
// would have had. That weight has a mean of 1 at every point of the region, which lets a later
// study weigh the records that have opened since. Stored studies hold it, so its fields keep their names.
type Footprint struct {
	// Proofs are in the order proved. A point belongs to the first that holds it.
	Proofs []Proof
	Stakes []Stake
}

// A Proof is the area that one answer proved.
type Proof struct {
	Query, Area oracle.Shape
	// Weight is that of its points, stakes apart: the shares of the passes that began after it.
	Weight float64
}

// A Stake is a draw. It adds its weight to the points of its boxes that belong to the proofs from From up to To.
type Stake struct {
	Boxes    []orb.Bound
	From, To int
	Weight   float64
	// Cluster is shared by a draw and its follow-ups. It is 0 if chance had no part.
	Cluster int
}

// ProofOf returns the area that an answer proves beyond doubt about its edge, or the zero Shape.
func ProofOf(answer oracle.Answer, limits oracle.Limits) oracle.Shape {
	proof := answer.Proof()
	switch {
	case limits.Gazetteer != nil && limits.Radius > 0 && answer.Searched.Form != 0 && len(answer.Records) == 0:
		// The survey takes this to be empty, so a record that turns up there later has opened.
		proof = oracle.DiscAt(answer.Searched.Centre, limits.Radius-limits.Tolerance-limits.Gazetteer.OffBy())
	case answer.Searched.Form == oracle.Point:
		proof.Radius -= tuning.EdgeMargin
	case proof.Form == oracle.Disc:
		proof.Radius -= edgeMargin(proof, limits)
	case proof.Form == oracle.Box:
		if b := grow(cover.BoxOf(proof.Bound), -edgeMargin(proof, limits)); b.West < b.East && b.South < b.North {
			return oracle.BoxOf(b.Bound())
		}
	}
	if !(proof.Radius > 0) {
		return oracle.Shape{}
	}
	return proof
}

// BoxQuery returns the query of a box search that proves a box, if it comes back short.
func BoxQuery(b cover.Box, limits oracle.Limits) oracle.Shape {
	return (&boxForm{ground: &ground{Config: Config{Limits: limits}}}).query(b, limits.Tolerance)
}

// DiscQuery returns the query of a nearest or a radius search that is to prove so many metres round a point.
func DiscQuery(centre orb.Point, metres float64, limits oracle.Limits) oracle.Shape {
	if limits.Search.Form() == oracle.Point {
		return oracle.PointAt(roundPoint(centre))
	}
	metres += edgeMargin(oracle.DiscAt(centre, metres), limits) + limits.Tolerance
	return (&discForm{ground: &ground{Config: Config{Limits: limits}}}).queryRound(centre, metres)
}

// A tracker follows a survey's answers and draws, for its footprint.
type tracker struct {
	proofs []Proof
	// begun runs beside proofs, and counts the passes that had begun.
	begun []int
	// stakes run beside the sample's draws, and open lists those not yet closed.
	stakes []Stake
	open   []int
	// drops and rounds are the sample's, when it was last looked at.
	drops  int
	rounds int32
}

// track notes an answer that is about to be absorbed.
func (s *Survey) track(q query, answer oracle.Answer) {
	area := ProofOf(answer, s.Limits)
	if !s.KeepFootprint || area.Form == 0 {
		return
	}
	t := &s.tracker
	t.catchUp(s.sample)
	if s.Limits.Gazetteer == nil {
		q.Shape = answer.Searched
	}
	t.proofs, t.begun = append(t.proofs, Proof{Query: q.Shape, Area: area}), append(t.begun, len(s.sample.passes))
}

// catchUp notes the draws that have been made or closed since the last proof.
func (t *tracker) catchUp(s *sample) {
	if t.drops != s.drops {
		clear(t.begun)
		t.drops, t.stakes, t.open = s.drops, nil, nil
	}
	if t.rounds == s.rounds {
		return
	}
	t.rounds = s.rounds
	for _, d := range s.draws[len(t.stakes):] {
		stake := Stake{From: len(t.proofs), To: -1}
		for _, tile := range d.tiles {
			stake.Boxes = append(stake.Boxes, tile.CutAtAntimeridian()...)
		}
		t.open, t.stakes = append(t.open, len(t.stakes)), append(t.stakes, stake)
	}
	stillOpen := t.open[:0]
	for _, i := range t.open {
		if s.draws[i].tiles == nil {
			t.stakes[i].To = len(t.proofs)
		} else {
			stillOpen = append(stillOpen, i)
		}
	}
	t.open = stillOpen
}

// Footprint returns that of a survey with Config.KeepFootprint. weighed is false if its answers were no sample, and its weights are unset.
func (s *Survey) Footprint(tally *Tally) (f Footprint, weighed bool) {
	t := &s.tracker
	t.catchUp(s.sample)
	f.Proofs = t.proofs
	if tally.Exact {
		for i := range f.Proofs {
			f.Proofs[i].Weight = 1
		}
		return f, true
	}
	if tally.projection != nil || tally.credited == 0 {
		return f, false
	}
	for i := range f.Proofs {
		for _, share := range tally.shares[t.begun[i]:] {
			f.Proofs[i].Weight += share
		}
	}
	clusters := make([]int, len(t.stakes))
	for i, d := range s.sample.draws {
		if d.parent != nil {
			clusters[i] = clusters[d.parent.index]
		}
		if clusters[i] == 0 && d.chance < 1 {
			clusters[i] = i + 1
		}
		stake := t.stakes[i]
		if stake.To < 0 {
			stake.To = len(f.Proofs)
		}
		stake.Weight, stake.Cluster = tally.scale*tally.creditWeight(credit{draw: d.index}), clusters[i]
		if stake.Weight > 0 && stake.From < stake.To {
			f.Stakes = append(f.Stakes, stake)
		}
	}
	return f, true
}
