package forecast

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// terraces are rings round a summit, each twice the area of the one inside it. The first is as wide as the top disc.
const terraces = 28

// A summit is the densest disc of its neighbourhood, with the discs that lead uphill to it. What those found at each
// distance from the top is its profile, which stands in for the sides that no query has seen.
type summit struct {
	top     *disc
	members []*disc
	// The rest is worked out when it is next needed, if current is false.
	current bool
	at      r3.Vector
	// density is the profile. Terraces that no disc has seen take it from those beside them, and support is the records behind it.
	density, support [terraces]float32
	// outermost is the last terrace that a disc has seen.
	outermost int
	// mass is the records that stand above the outermost terrace.
	mass float64
}

// height ranks discs by the density that fills them. A short answer ranks below every full one.
func (d *disc) height() float64 {
	if !d.full {
		return 0
	}
	return 1 / d.Radius.Squared()
}

func (s *summit) admit(d *disc) {
	if s.top == nil || d.height() > s.top.height() {
		s.top = d
	}
	s.members, s.current, d.summit = append(s.members, d), false, s
}

// terraceOf returns a point's place in the profile, in terraces from the top.
func (s *summit) terraceOf(distance2 float64) float64 {
	return clamp(FastLog(distance2/s.top.Radius.Squared()+1)/math.Ln2, 0, terraces-1.001)
}

// survey brings the profile up to date.
func (s *summit) survey() {
	if s.current {
		return
	}
	s.current, s.at = true, s.top.Vector
	for _, v := range s.top.records {
		s.at = s.at.Add(v)
	}
	s.at = s.at.Normalize()
	var count, area [terraces]float64
	deal := func(to *[terraces]float64, distance2, amount float64) {
		place := s.terraceOf(distance2)
		below := int(place)
		to[below] += amount * (float64(below+1) - place)
		to[below+1] += amount * (place - float64(below))
	}
	for _, d := range s.members {
		for i := range d.sectors {
			sec := &d.sectors[i]
			distance2 := sec.at.Sub(s.at).Norm2() + sec.evenScatter2()
			deal(&area, distance2, sec.mass.area())
			deal(&count, distance2, float64(sec.count))
		}
	}
	s.smooth(&count, &area)
}

// smooth pools terraces from the top down until each pool has enough records, and joins the pools by power laws.
func (s *summit) smooth(count, area *[terraces]float64) {
	lastPlace, lastLog, next := -1.0, 0.0, 0
	var records, ground, middle float64
	s.outermost = 0
	for i := range terraces {
		if area[i] > 0 {
			s.outermost = i
		}
	}
	for i := range s.outermost + 1 {
		records, ground, middle = records+count[i], ground+area[i], middle+float64(i)*area[i]
		s.support[i] = float32(count[i])
		if ground == 0 || records < tuning.TerraceRecords && i < s.outermost {
			continue
		}
		place, logDensity := middle/ground, math.Log((records+tuning.EmptyDisc)/ground)
		if lastPlace < 0 {
			lastLog = logDensity
		}
		for ; float64(next) <= place; next++ {
			s.density[next] = float32(math.Exp(logDensity + (lastLog-logDensity)*(place-float64(next))/(place-lastPlace)))
		}
		lastPlace, lastLog, records, ground, middle = place, logDensity, 0, 0, 0
	}
	foot := math.Exp(lastLog)
	s.mass = 0
	for i := range terraces {
		if i >= next {
			s.density[i] = float32(foot * math.Pow(tuning.TerraceFall, float64(max(i-s.outermost, 0))))
		}
		s.mass += max(float64(s.density[i])-foot, 0) * math.Pi * s.top.Radius.Squared() * math.Ln2 * float64(uint(1)<<i)
	}
}

// densityAt reads the profile at a squared distance from the top.
func (s *summit) densityAt(distance2 float64) float64 {
	place := s.terraceOf(distance2)
	below := int(place)
	return float64(s.density[below]) + (place-float64(below))*float64(s.density[below+1]-s.density[below])
}

// countOn returns the records that the profile puts on some patches.
func (s *summit) countOn(patches []Patch) (count float64) {
	for i := range patches {
		count += patches[i].Area * s.densityAt(patches[i].At.Sub(s.at).Norm2()+patches[i].Area/6)
	}
	return count
}
