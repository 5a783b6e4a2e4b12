package forecast

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A disc is a proved circle, or a box by the circle of its area. It is ground on which every record has been seen, with what it showed of their density.
type disc struct {
	cover.Shape
	// sectors divide the ground that this disc was the first to cover.
	sectors []sector
	// records are those it was the first to show, in the region or not.
	records []r3.Vector
	// count, area and base are sums over the sectors.
	count, area, base float64
	// full is true if k limited the answer, and not the service's radius.
	full bool

	// Only a nearest search sets the rest. district is the logarithm of records found over records expected, in the discs round it.
	district float64
	bunch    bunch
	summit   *summit
}

// A Sighting is a record in an answer.
type Sighting struct {
	// Number counts the records from 0, in the order first seen, in the region or not.
	Number int32
	Point  orb.Point
	// InRegion is set only at the first sight.
	InRegion bool
}

// Learn takes a proved circle out of the open ground, and learns from the records that a nearest search's answer was the first to show.
func (m *Model) Learn(proved cover.Circle, full bool, fresh []Sighting) {
	m.addDisc(cover.DiscShape(proved), full, fresh)
	m.Radius = max(m.Radius, proved.Radius) // A radius that the checks have learnt can grow.
}

// addDisc takes in a proof, with the records on the ground that it is the first to cover.
func (m *Model) addDisc(proved *cover.Shape, full bool, fresh []Sighting) {
	d := &disc{Shape: *proved, full: full, records: make([]r3.Vector, len(fresh))}
	bins := newSectorBins(d)
	onPoint := map[orb.Point]float64{}
	for i, r := range fresh {
		d.records[i] = sphere.Vector(r.Point)
		if r.InRegion {
			bins.at(d.records[i]).addRecord(d.records[i], d)
			m.mix.sharing += 2*onPoint[r.Point] + 1
			onPoint[r.Point]++
			m.records++
		}
	}
	m.Tree.Cover(&d.Shape, func(t *Tile, cells uint16) { bins.add(m.Patches(t, cells)) })
	bins.finish()
	m.mix.price(d)
	if m.relief != nil {
		m.place(d)
	}
	m.discs = append(m.discs, d)
	m.discIndex.Add(d.Vector, d.Radius)
	m.focusOnCrowds(d)
}

// focusOnCrowds looks closely beyond a tight crowd on a disc's rim: the rest of its town is there.
func (m *Model) focusOnCrowds(d *disc) {
	for _, sec := range d.sectors {
		scatter := sphere.Chord(math.Sqrt(float64(sec.scatter2)))
		if sec.count >= tuning.CrowdSize && sec.rim > tuning.CrowdRim && scatter > 0 && scatter < tuning.CrowdScatter*d.Radius {
			crowd := cover.CircleRound(sphere.Point(sec.crowd), max(tuning.CrowdReach*scatter, d.Radius/tuning.CrowdFinest))
			m.Tree.Focus(&crowd)
		}
	}
}

// Known calls visit for the records seen in a circle. Of a large answer it gives a few, each with the number that it stands for.
func (m *Model) Known(within *cover.Circle, visit func(at r3.Vector, records int)) {
	stride := 1 + m.Limits.K/tuning.SceneRecords
	for _, n := range m.discIndex.Nearest(within.Vector, within.Radius, m.scratch.crowd) {
		records := m.discs[n.Index].records
		for i := 0; i < len(records); i += stride {
			if within.Holds(records[i]) {
				visit(records[i], min(stride, len(records)-i))
			}
		}
	}
}
