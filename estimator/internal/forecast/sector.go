package forecast

import (
	"math"

	"github.com/golang/geo/r3"
)

// A sector is a piece of covered ground with the records found on it.
type sector struct {
	// at is the middle of the ground, and crowd the middle of the records.
	at, crowd r3.Vector
	count     float32
	// scatter2 is the records' mean squared distance from crowd.
	scatter2 float32
	// rim is their mean squared distance from the disc's centre, from 0 there to 1 at its edge.
	// A town that the disc only grazes shows as a tight crowd on the rim.
	rim float32
	// base is the count that the mixture expects there.
	base float32
	mass masses
}

// evenScatter2 is what scatter2 would be for records spread evenly over a square of the sector's area.
func (s *sector) evenScatter2() float64 { return s.mass.area() / 6 }

// addRecord updates the sector's means as Welford does, which keeps tiny distances exact.
func (s *sector) addRecord(v r3.Vector, d *disc) {
	s.count++
	step := v.Sub(s.crowd)
	s.crowd = s.crowd.Add(step.Mul(1 / float64(s.count)))
	s.scatter2 += (float32(step.Dot(v.Sub(s.crowd))) - s.scatter2) / s.count
	s.rim += (float32(min(v.Sub(d.Vector).Norm2()/d.Radius.Squared(), 1)) - s.rim) / s.count
}

// A disc has six sectors round its middle one, all of one area.
const (
	middleSector = 6
	sectors      = 7
)

// sectorBins sorts a disc's new ground and records into its sectors.
type sectorBins struct {
	disc        *disc
	east, north r3.Vector
	middle2     float64
	bins        [sectors]sector
}

func newSectorBins(d *disc) *sectorBins {
	b := &sectorBins{disc: d, middle2: d.Radius.Squared() / sectors}
	b.east, b.north = Tangents(d.Vector)
	return b
}

// Tangents returns two unit vectors at right angles to v and to each other.
func Tangents(v r3.Vector) (first, second r3.Vector) {
	first = v.Ortho()
	return first, v.Cross(first)
}

func (b *sectorBins) at(v r3.Vector) *sector {
	off := v.Sub(b.disc.Vector)
	if off.Norm2() < b.middle2 {
		return &b.bins[middleSector]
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

func (b *sectorBins) add(patches []Patch) {
	for i := range patches {
		p := &patches[i]
		bin := b.at(p.At)
		bin.at = bin.at.Add(p.At.Mul(p.Area))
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
		bin.at = bin.at.Normalize()
		if bin.count == 0 {
			bin.crowd, bin.scatter2 = bin.at, float32(bin.evenScatter2())
		}
		d.sectors = append(d.sectors, bin)
		if bin.mass.area() > d.sectors[largest].mass.area() {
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
