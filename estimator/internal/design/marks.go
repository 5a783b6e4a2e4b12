package design

import (
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// Marks are points of the region that are known beforehand. A survey meets each when its ground is
// closed, or sooner, and weighs it as it would a record seen there and then. So each weight has a mean of 1.
type Marks struct {
	points []orb.Point
	tree   *index.Points
	met    []meeting

	sample *sample
	// proofs runs beside proofIndex.
	proofs     []cover.Shape
	proofIndex index.Balls
}

// A meeting is the state of the sample when a mark was met.
type meeting struct {
	happened, givenUp bool
	begun, drops      int
	draws             []*draw
}

// A MarkWeight is Certain, for the passes that began after the mark was met, plus Drawn, for the draws that held it.
type MarkWeight struct {
	Certain, Drawn float64
	// GivenUp is true if its ground was closed without a proof.
	GivenUp bool
}

// Sum returns the whole weight.
func (w MarkWeight) Sum() float64 { return w.Certain + w.Drawn }

// NewMarks returns marks for one survey's Config.
func NewMarks(points []orb.Point) *Marks {
	vectors := make([]r3.Vector, len(points))
	for i, p := range points {
		vectors[i] = sphere.Vector(p)
	}
	return &Marks{points: points, tree: index.NewPoints(vectors), met: make([]meeting, len(points))}
}

// follow has a sample's model tell the marks, if there are any, of the ground that it closes.
func (m *Marks) follow(s *sample) {
	if m != nil {
		m.sample, s.model.Tree.Closing = s, m.close
	}
}

func (m *Marks) ground() *cover.Tree[forecast.Leaf] { return m.sample.model.Tree }

func (m *Marks) close(shape *cover.Shape, proved bool) {
	if proved {
		m.proofs = append(m.proofs, *shape)
		m.proofIndex.Add(shape.Vector, shape.Span())
	}
	m.tree.Within(shape.Vector, shape.Span().Squared(), func(mark int) {
		if at := m.points[mark]; !m.met[mark].happened && shape.Holds(m.ground().Shifted(at), sphere.Vector(at)) {
			m.Meet(mark)
			m.met[mark].givenUp = !proved
		}
	})
}

// Meet meets a mark now, unless it has been met. One that is met with a record beside it shares that record's luck.
func (m *Marks) Meet(mark int) {
	if m.sample == nil || m.met[mark].happened {
		return
	}
	met := meeting{happened: true, begun: len(m.sample.passes), drops: m.sample.drops}
	at := m.ground().Unwrapped(m.points[mark])
	for t := m.ground().Root; t != nil; t = t.KidAt(at) {
		met.draws = append(met.draws, m.sample.claims[t]...)
	}
	m.met[mark] = met
}

// Proved reports whether one answer proved all the ground within some metres of a point.
func (m *Marks) Proved(at orb.Point, metres float64) (proved bool) {
	v := sphere.Vector(at)
	m.proofIndex.Search(&index.Search{Centre: v, Visit: func(i int32) {
		if proof := &m.proofs[i]; proof.Box != nil {
			proved = proved || grow(*proof.Box, -metres).Holds(m.ground().Shifted(at))
		} else {
			proved = proved || sphere.Between(proof.Vector, v)+metres <= proof.Radius.Metres()
		}
	}})
	return proved
}

// A MarkedTally gives a tally's weights for the marks, and the errors of its totals draw by draw.
type MarkedTally struct {
	tally *Tally
	marks *Marks
}

// In returns the marks as one of their survey's tallies weighs them.
func (m *Marks) In(t *Tally) MarkedTally { return MarkedTally{t, m} }

// Place returns a mark's weight, which is 0 if it was not met.
func (m MarkedTally) Place(mark int) MarkWeight {
	met, t := &m.marks.met[mark], m.tally
	w := MarkWeight{GivenUp: met.givenUp}
	if t.Exact || met.happened && met.drops < t.sample.drops {
		w.Certain = 1
	} else if met.happened {
		for _, share := range t.shares[met.begun:] {
			w.Certain += share
		}
	}
	m.eachCredit(mark, func(_ *draw, weight float64) { w.Drawn += weight })
	return w
}

func (m MarkedTally) eachCredit(mark int, visit func(d *draw, weight float64)) {
	met, t := &m.marks.met[mark], m.tally
	if t.Exact || met.drops < t.sample.drops {
		return
	}
	for _, d := range met.draws {
		visit(d, t.creditWeight(credit{draw: d.index}))
	}
}

// PlaceErrors returns each draw's weighted total of a value over some marks.
func (m MarkedTally) PlaceErrors(marks []int32, value func(mark int32) float64) []float64 {
	errors := make([]float64, len(m.tally.totals))
	for _, mark := range marks {
		m.eachCredit(int(mark), func(d *draw, weight float64) { errors[d.index] += weight * value(mark) })
	}
	return errors
}

// RecordErrors returns each draw's weighted total of a value over some records, less its forecast.
func (m MarkedTally) RecordErrors(records []int32, value func(record int32) float64) []float64 {
	t := m.tally
	mean := t.addUp(records, value) / max(t.credited, tiny)
	errors := slices.Clone(t.totals)
	for i, d := range t.sample.draws {
		errors[i] += mean * t.shares[d.pass] * t.offsets[i]
	}
	return errors
}

// Split returns the weight that some records have for being seen before a pass began, and each draw's credits of them.
func (m MarkedTally) Split(records []int32) (certain float64, drawn []float64) {
	t := m.tally
	for _, record := range records {
		certain += t.Weights[record]
	}
	certain -= t.scale * t.addUp(records, func(int32) float64 { return 1 })
	return certain, slices.Clone(t.totals)
}

// Variance returns that of a total with these errors, and its degrees of freedom.
func (m MarkedTally) Variance(errors []float64) (variance, freedom float64) {
	copy(m.tally.totals, errors)
	return m.tally.residualVariance(0)
}

// Inset returns what is left of a box when some metres are taken off each side.
func Inset(bound orb.Bound, metres float64) orb.Bound {
	b := grow(cover.BoxOf(bound), -metres)
	return orb.Bound{Min: orb.Point{b.West, b.South}, Max: orb.Point{b.East, b.North}}
}
