package voronoi

import (
	"math"
	"slices"
	"testing"

	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

func TestDomainHoldsTheRegion(t *testing.T) {
	for _, text := range []string{
		"20,69,26,71", "179,-18,-179,-16", "-180,88,180,90", "-180,-90,180,90", "-180,-5,180,5", "-100,-60,60,70",
		"circle:49.25,-123.1,30m", "circle:-90,0,500km", "Italy", "Fiji",
	} {
		r, err := region.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		d, rng := newDomain(r), seeded(1)
		for range 300 {
			at := r.RandomPoint(rng)
			if !inDomain(d, at) {
				t.Fatalf("%s: %v is in no piece", text, at)
			}
		}
		for _, p := range d.pieces {
			inHull := shape{p.outline}
			for i, v := range d.hull[0] {
				if len(d.hull) == 1 {
					inHull = inHull.clip(through(v, d.hull[0][(i+1)%len(d.hull[0])]))
				}
			}
			if inHull.area() < p.outline.area()*(1-1e-6) {
				t.Fatalf("%s: the hull cuts a piece", text)
			}
		}
		ratio := squareMetres(d.area()) / r.Area()
		if t.Logf("%s: the domain is %.2f times the region", text, ratio); ratio < 1-1e-9 || ratio > 2 {
			t.Error("want from 1 to 2")
		}
	}
}

func inDomain(d *domain, at orb.Point) bool {
	v := s2.Point{Vector: sphere.Vector(at)}
	return slices.ContainsFunc(d.pieces, func(p piece) bool { return p.cell.ContainsPoint(v) })
}

func TestRandomPointIsUniform(t *testing.T) {
	// Bands of equal height have equal areas, and the globe's six pieces are the least flat that there are.
	const bands, sectors, draws = 10, 12, 60000
	d, rng := newDomain(newScene(t, boxes["globe"], nil).region), seeded(1)
	counts := make([]float64, bands*sectors)
	for range draws {
		v := d.randomPoint(rng)
		counts[int((v.Z+1)/2*bands)*sectors+int((bearingOf(v)/math.Pi+1)/2*sectors)]++
	}
	statistic, expected := 0.0, float64(draws)/float64(len(counts))
	for _, n := range counts {
		statistic += (n - expected) * (n - expected) / expected
	}
	if p := (distuv.ChiSquared{K: float64(len(counts) - 1)}).Survival(statistic); p < 0.001 {
		t.Errorf("chi-squared %.0f, p = %g", statistic, p)
	}
}

func TestDiscsOfAnySizeTileTheSphere(t *testing.T) {
	faces := wholeSphere().moved(chartAt(polar(1, 0.7)).local)
	for _, radius := range []sphere.Arc{1e-7, 0.3, math.Pi / 2, 2, 3.1, 4} {
		total := 0.0
		for _, p := range faces {
			total += p.areaWithin(radius)
		}
		if got, want := squareMetres(total), sphere.DiscArea(radius.Metres()); math.Abs(got/want-1) > 1e-9 {
			t.Errorf("radius %g: area %g, want %g", radius, got, want)
		}
	}
}
