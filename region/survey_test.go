package region

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// square is a ring in WKT.
func square(west, south, side float64) string {
	return fmt.Sprintf("(%v %v,%v %[2]v,%[3]v %v,%[1]v %[4]v,%[1]v %[2]v)", west, south, west+side, south+side)
}

func squareArea(south, side float64) float64 { return boxArea(side, south, south+side) }

func polygonOf(rings ...string) string { return "POLYGON(" + strings.Join(rings, ",") + ")" }

func collectionOf(geometries ...string) string {
	return `{"type":"FeatureCollection","features":[{"type":"Feature","geometry":` + strings.Join(geometries, `},{"type":"Feature","geometry":`) + `}]}`
}

func codes(warnings []sampling.Warning) string {
	var all []string
	for _, w := range warnings {
		all = append(all, w.Code)
	}
	return strings.Join(all, " ")
}

// wantRemarks takes a phrase of the only note and the only warning's code, or "" for none.
func wantRemarks(t *testing.T, name string, notes []string, warnings []sampling.Warning, note, code string) {
	t.Helper()
	if codes(warnings) != code || len(notes) != min(len(note), 1) || !strings.Contains(strings.Join(notes, ""), note) {
		t.Errorf("%s: got %q and %v, want %q and %q", name, notes, warnings, note, code)
	}
}

func TestPolygonsAsPeopleSaveThem(t *testing.T) {
	const line, loop = `{"type":"LineString","coordinates":[[5,5],[6,6]]}`, `{"type":"MultiLineString","coordinates":[[[5,5],[6,5],[6,6],[5,5]]]}`
	unit, big, lake := squareArea(0, 1), squareArea(0, 8), squareArea(2, 4)
	for _, c := range []struct {
		name, text string
		area       float64
		note, code string
	}{
		{"sound", polygonOf(square(0, 0, 8), square(2, 2, 4)), big - lake, "", ""},
		{"hole that touches its shell", polygonOf(square(0, 0, 8), square(0, 0, 1)), big - unit, "", ""},
		{"second outer ring", `{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,1]],[[7,0],[8,0],[8,1],[7,1]]]}`, 2 * unit, "outside the polygon", ""},
		{"larger ring beside the first", polygonOf(square(-1, 0, 1), square(0, 0, 8)), unit + big, "outside the polygon", ""},
		{"hole first", polygonOf(square(2, 2, 4), square(0, 0, 8)), big - lake, "outside the polygon", ""},
		{"lake on an island", polygonOf(square(20, 0, 1), square(0, 0, 8), square(2, 2, 4)), unit + big - lake, "outside the polygon", ""},
		{"island in a lake", polygonOf(square(0, 0, 8), square(2, 2, 4), square(3, 3, 1)), big - lake + squareArea(3, 1), "outside the polygon", ""},
		{"ring given twice", polygonOf(square(0, 0, 1), square(0, 0, 1)), unit, "outside the polygon", ""},
		{"island across the antimeridian", polygonOf(square(170, 0, 1), square(179.5, 0, 1)), 2 * unit, "outside the polygon", ""},
		{"hole over the edge", polygonOf(square(0, 0, 8), square(6, 2, 4)), big - lake/2, "", warning.CrossingRings},
		{"stub of a ring", polygonOf(square(0, 0, 1), "(5 5,6 6)"), unit, "fewer than 3", ""},
		{"stray line", collectionOf(`{"type":"GeometryCollection","geometries":[` + line + `,` + unitSquare + `]}`), unit, "skipped lines", ""},
		{"line as a feature", collectionOf(unitSquare, line), unit, "(feature 2)", ""},
		{"stray WKT", "GEOMETRYCOLLECTION(MULTIPOINT(5 5,6 6),MULTIPOINT Z((5 5 1)),MULTILINESTRING((5 5,6 6))," + polygonOf(square(0, 0, 1)) + ")", unit, "skipped lines", ""},
		{"boundary as a line", collectionOf(unitSquare, loop), unit, "", warning.SkippedFeatures},
		{"no geometry", collectionOf("null", unitSquare), unit, "", warning.SkippedFeatures},
		{"empty collection", collectionOf(`{"type":"GeometryCollection","geometries":[]}`, unitSquare), unit, "", warning.SkippedFeatures},
		{"EWKT with four numbers", "SRID=4326;MULTIPOLYGON(((0 0 9 1,1 0 9 2,1 1 9 3,0 1 9 4,0 0 9 1)))", unit, "", ""},
		{"short way round", "POLYGON((-120 10,140 10,140 50,-120 50,-120 10))", boxArea(100, 10, 50), "", warning.ShortWayRound},
		{"short way, as a sliver", "POLYGON((-179.9 10,179.9 10,179.9 50,-179.9 50))", boxArea(0.2, 10, 50), "", warning.ShortWayRound},
		{"detailed outline across", "POLYGON((170 10,179.9 10,-179.9 10,-170 10,-170 50,-179.9 50,179.9 50,170 50))", boxArea(20, 10, 50), "", ""},
		{"long way round", "POLYGON((-100 10,100 10,100 50,-100 50))", boxArea(200, 10, 50), "the long way round", ""},
		{"the warning's remedy", "POLYGON((-120 10,10 10,140 10,140 50,10 50,-120 50))", boxArea(260, 10, 50), "", ""},
	} {
		r := mustParse(t, c.text)
		if math.Abs(r.Area()/c.area-1) > 1e-9 {
			t.Errorf("%s: the area is %v, want %v", c.name, r.Area(), c.area)
		}
		wantRemarks(t, c.name, r.Notes(), r.Warnings(), c.note, c.code)
	}
}

// Rings that do not cross hold what an odd number of them enclose, in whatever order they are given.
func TestNestingMatchesCounting(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var rings orb.Polygon
		var grow func(centre orb.Point, radius float64, depth int)
		grow = func(centre orb.Point, radius float64, depth int) {
			ring := make(orb.Ring, 8+rng.IntN(80))
			for i := range ring {
				sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(ring)))
				reach := radius * (0.8 + 0.2*rng.Float64())
				ring[i] = orb.Point{centre[0] + reach*cos, centre[1] + reach*sin}
			}
			rings = append(rings, append(ring, ring[0]))
			for _, side := range []float64{-1, 1} {
				if depth > 0 && rng.IntN(4) > 0 {
					grow(orb.Point{centre[0] + side*0.36*radius, centre[1]}, 0.35*radius, depth-1)
				}
			}
		}
		grow(orb.Point{-4, 0}, 4, 3)
		grow(orb.Point{4, 0}, 4, 3)
		rng.Shuffle(len(rings), func(i, j int) { rings[i], rings[j] = rings[j], rings[i] })
		r, err := join([]feature{{Shape: geofile.Shape{Polygons: orb.MultiPolygon{rings}}, number: 1}}, geofile.Remarks{}, "")
		if err != nil || len(r.Warnings()) > 0 {
			t.Fatalf("seed %d: %v, %v", seed, err, r)
		}
		for range 500 {
			p, within := orb.Point{16*rng.Float64() - 8, rng.NormFloat64()}, 0
			for _, ring := range rings {
				if planar.RingContains(ring, p) {
					within++
				}
			}
			if r.Contains(p) != (within%2 == 1) {
				t.Fatalf("seed %d: Contains is wrong at %v, within %d rings", seed, p, within)
			}
		}
	}
}

func TestShapefileWinding(t *testing.T) {
	shell, hole := box(0, 0, 8, 8).ToRing(), box(2, 2, 6, 6).ToRing()
	wound := func(ring orb.Ring, way orb.Orientation) orb.Ring {
		ring = slices.Clone(ring)
		if ring.Orientation() != way {
			ring.Reverse()
		}
		return ring
	}
	for _, c := range []struct {
		shell, hole orb.Orientation
		filled      bool
	}{{orb.CW, orb.CCW, false}, {orb.CCW, orb.CW, false}, {orb.CCW, orb.CCW, false}, {orb.CW, orb.CW, true}} {
		shape := geofile.Shape{Polygons: orb.MultiPolygon{{wound(hole, c.hole), wound(shell, c.shell)}}, ByWinding: true}
		r, err := join([]feature{{Shape: shape, number: 1}}, geofile.Remarks{}, "")
		if err != nil || !r.Contains(orb.Point{1, 1}) || r.Contains(orb.Point{4, 4}) != c.filled || (len(r.Warnings()) > 0) != c.filled {
			t.Errorf("%+v: got %v, %v", c, r, err)
		}
	}
}

func TestSwappedNumbersGetAHint(t *testing.T) {
	for text, note := range map[string]string{
		"circle:2.35,48.86,10km": "takes latitude first, so this one lies at 2.35°N, 48.86°E, far from any town; for 48.86°N, 2.35°E write circle:48.86,2.35,10km",
		"circle:48.86,2.35,10km": "",
		"circle:-40,-30,10km":    "",
		"8,47,-4,51":             "spans 348° of longitude, across the antimeridian; for the 12° between them write -4,47,8,51",
		"170,-20,-170,-10":       "",
		"51.3,-0.5,51.7,0.3":     "write -0.5,51.3,0.3,51.7",
		"-0.5,51.3,0.3,51.7":     "",
	} {
		r := mustParse(t, text)
		wantRemarks(t, text, r.Notes(), r.Warnings(), note, "")
	}
}
