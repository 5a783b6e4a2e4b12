package tiling

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// edgeMargin, in metres, keeps rounding from proving a record that lies on a disc's edge.
	edgeMargin = 0.001
	// blindSpot is the radius in metres that is given up round a point that no disc can hold.
	blindSpot = 0.05
)

// Blind counts the spots that no answer could prove, and that were closed all the same.
type Blind struct {
	// Piles are places with at least k records on one point, or within the ranking tolerance.
	// FirstPile is one of them.
	Piles     int
	FirstPile orb.Point
	// Unproved are short answers that proved nothing.
	Unproved int
}

// absorb takes in an answer: first its new records, at the weights that hold now, then its disc.
func (s *Survey) absorb(q query, answer oracle.Answer) error {
	full := len(answer.Records) >= s.Limits.K
	proved := answer.Proved - edgeMargin
	if proved < blindSpot {
		proved = blindSpot + s.Limits.Tolerance
		if !full {
			proved = max(proved, q.reach*sphere.Radius/2)
			s.Blind.Unproved++
		} else if !isPile(answer.Records) {
			s.notePile(q.at)
		}
	}
	d := &disc{circle: newCircle(q.at, sphere.Chord2(proved)), full: full}
	bins := newSectorBins(d)
	fresh := make([]r3.Vector, 0, len(answer.Records))
	onPoint := map[orb.Point]float64{}
	for _, r := range answer.Records {
		if !s.seen.add(r.ID) {
			continue
		}
		v := sphere.Vector(r.Point)
		fresh = append(fresh, v)
		if s.Region.Contains(r.Point) {
			if err := s.credit(r); err != nil {
				return err
			}
			bins.at(v).addRecord(v, d)
			s.mix.sharing += 2*onPoint[r.Point] + 1
			onPoint[r.Point]++
		}
	}
	d.records = slices.Clone(fresh)
	if n := len(answer.Records); n > 0 && !full {
		s.shortEnd = &answer.Records[n-1].Point
	}
	s.cover(s.root, d, bins)
	bins.finish()
	s.mix.price(d)
	s.discs.add(d)
	s.radius = max(s.radius, d.radius) // A radius that the checks have learnt can grow.
	for _, sec := range d.sectors {
		// Look closely beyond a tight crowd on the rim: the rest of its town is there.
		scatter := math.Sqrt(float64(sec.scatter2))
		if sec.count >= 3 && sec.rim > 0.6 && scatter > 0 && scatter < d.radius/8 {
			crowd := newCircle(sphere.Point(sec.crowd), square(max(3*scatter, d.radius/50)))
			s.focus(s.root, &crowd)
		}
	}

	if full && isPile(answer.Records) {
		s.closePile(answer.Records[0].Point)
	}
	return nil
}

func isPile(records []oracle.Record) bool {
	for _, r := range records {
		if r.Point != records[0].Point {
			return false
		}
	}
	return true
}

// closePile gives up the spot round k records on one point. Discs can reach that
// point from every side, but never hold it. At k = 1 every record is such a pile.
func (s *Survey) closePile(at orb.Point) {
	if s.piles[at] {
		return
	}
	s.piles[at] = true
	if s.Limits.K > 1 {
		s.notePile(at)
	}
	s.cover(s.root, &disc{circle: newCircle(at, sphere.Chord2(blindSpot+2*s.Limits.Tolerance))}, nil)
}

func (s *Survey) notePile(at orb.Point) {
	if s.Blind.Piles++; s.Blind.Piles == 1 {
		s.Blind.FirstPile = at
	}
}

// tooCoarse reports whether a tile is large beside a circle that lies a gap away.
func (t *tile) tooCoarse(radius, gap float64) bool {
	return t.size() > max(1.6*radius+3*max(gap, 0), finestTile)
}

// focus splits the tiles near a circle to its scale.
func (s *Survey) focus(t *tile, c *circle) {
	if t == nil || t.closed || !t.tooCoarse(c.radius, math.Sqrt(c.nearest2(t.box))-c.radius) {
		return
	}
	if t.kids == nil {
		s.split(t)
	}
	for _, kid := range t.kids {
		s.focus(kid, c)
	}
	t.gather()
}

// cover takes a disc out of the open ground under t. Given bins, it first splits
// the tiles near the disc to its scale, and adds the ground newly covered to them.
func (s *Survey) cover(t *tile, d *disc, bins *sectorBins) {
	if t == nil || t.closed {
		return
	}
	gap := math.Sqrt(d.nearest2(t.box)) - d.radius
	tooCoarse := bins != nil && t.tooCoarse(d.radius, gap)
	if gap > d.radius/2 && !tooCoarse {
		return
	}
	if t.kids == nil && tooCoarse {
		s.split(t)
	}
	if t.kids != nil {
		for _, kid := range t.kids {
			s.cover(kid, d, bins)
		}
		t.gather()
		return
	}
	if t.epoch = 0; !d.touches(t.box) {
		return
	}
	g := t.cellGrid()
	covered := d.cellsIn(&g, t.open)
	if bins != nil && covered != 0 {
		bins.add(s.patches(t, covered))
	}
	if t.closed = d.covers(t.box); !t.closed {
		t.open &^= covered
		t.discs = append(t.discs, d)
		s.review(t)
	}
}

// sectorBins sorts a disc's new ground and records into its middle and six sectors round it, all of one area.
type sectorBins struct {
	disc        *disc
	east, north r3.Vector
	middle2     float64
	bins        [7]sector
}

func newSectorBins(d *disc) *sectorBins {
	b := &sectorBins{disc: d, middle2: d.radius * d.radius / 7}
	b.east, b.north = tangents(d.vector)
	return b
}

// tangents returns two unit vectors at right angles to v and to each other.
func tangents(v r3.Vector) (first, second r3.Vector) {
	first = v.Ortho()
	return first, v.Cross(first)
}

func (b *sectorBins) at(v r3.Vector) *sector {
	off := v.Sub(b.disc.vector)
	if off.Norm2() < b.middle2 {
		return &b.bins[6]
	}
	x, y, i := off.Dot(b.east), off.Dot(b.north), 0
	if y < 0 {
		i = 3
	}
	if math.Abs(y) > math.Abs(x)*math.Sqrt(3) {
		i++
	} else if x < 0 {
		i += 2
	}
	return &b.bins[i]
}

func (b *sectorBins) add(patches []patch) {
	for i := range patches {
		p := &patches[i]
		bin := b.at(p.at)
		bin.at = bin.at.Add(p.at.Mul(p.area))
		bin.mass.add(p)
	}
}

// finish stores the sectors in the disc. Records of a sector that has no ground go to the largest one.
func (b *sectorBins) finish() {
	d, largest, stray := b.disc, 0, float32(0)
	d.sectors = make([]sector, 0, len(b.bins))
	for _, bin := range b.bins {
		if bin.mass.area() == 0 {
			stray += bin.count
			continue
		}
		if bin.at = bin.at.Normalize(); bin.count == 0 {
			bin.crowd, bin.scatter2 = bin.at, float32(bin.mass.area()/6)
		}
		if d.sectors = append(d.sectors, bin); bin.mass.area() > d.sectors[largest].mass.area() {
			largest = len(d.sectors) - 1
		}
		d.count += float64(bin.count)
		d.area += bin.mass.area()
	}
	if len(d.sectors) > 0 {
		d.sectors[largest].count += stray
		d.count += float64(stray)
	}
}
