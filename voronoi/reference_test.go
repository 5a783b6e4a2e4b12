package voronoi

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// referenceArea is the slow, obvious way to a cell's area. It sees every record, and
// shares no geometry with the package: it tries the meeting of every two lines as a corner.
func referenceArea(d *domain, records []oracle.Record, at orb.Point, radius float64) (area float64) {
	own := sphere.Vector(at)
	var bisectors []r3.Vector
	for _, r := range records {
		if other := sphere.Vector(r.Point); sphere.Between(own, other) > 1e-4 {
			bisectors = append(bisectors, own.Sub(other).Normalize())
		}
	}
	for _, p := range d.pieces {
		lines, ok := linesAcross(p.cell, bisectors)
		if !ok {
			continue
		}
		corners := cornersOf(lines)
		if radius > 0 && slices.ContainsFunc(corners, func(v r3.Vector) bool { return sphere.Between(own, v) > radius }) {
			if sphere.Between(own, p.centre) < radius+p.radius.Metres() {
				area += sweptArea(own, lines, corners, radius/sphere.Radius)
			}
			continue
		}
		for i := 2; i < len(corners); i++ {
			area += s2.PointArea(s2.Point{Vector: corners[0]}, s2.Point{Vector: corners[i-1]}, s2.Point{Vector: corners[i]})
		}
	}
	return squareMetres(area)
}

// linesAcross returns a cell's own sides and the bisectors that cut it, or false if one shuts it out.
func linesAcross(cell s2.Cell, bisectors []r3.Vector) (lines []r3.Vector, ok bool) {
	var vertices [4]r3.Vector
	for i := range 4 {
		lines, vertices[i] = append(lines, cell.Edge(i).Vector), cell.Vertex(i).Vector
	}
	for _, b := range bisectors {
		outside := 0
		for _, v := range vertices {
			if v.Dot(b) < 0 {
				outside++
			}
		}
		if outside == 4 {
			return nil, false
		}
		if outside > 0 {
			lines = append(lines, b)
		}
	}
	return lines, true
}

func cornersOf(lines []r3.Vector) (corners []r3.Vector) {
	var sum r3.Vector
	for _, a := range lines {
		for _, b := range lines {
			v := a.Cross(b)
			if v.Norm() < 1e-10 {
				continue
			}
			v = v.Normalize()
			if !slices.ContainsFunc(lines, func(l r3.Vector) bool { return v.Dot(l) < -1e-13 }) {
				corners, sum = append(corners, v), sum.Add(v)
			}
		}
	}
	if len(corners) > 0 {
		middle := sum.Normalize()
		slices.SortFunc(corners, func(a, b r3.Vector) int {
			return int(math.Copysign(1, angleAbout(middle, a)-angleAbout(middle, b)))
		})
	}
	return corners
}

func angleAbout(centre, v r3.Vector) float64 {
	x := centre.Ortho()
	return math.Atan2(v.Dot(centre.Cross(x)), v.Dot(x))
}

// sweptArea integrates over bearings the stretch of each ray that is inside all lines and the radius.
func sweptArea(centre r3.Vector, lines, corners []r3.Vector, radius float64) (area float64) {
	breaks := []float64{-math.Pi, math.Pi}
	for _, v := range corners {
		breaks = append(breaks, angleAbout(centre, v))
	}
	// Where a line meets the circle, the integrand has a kink.
	for _, l := range lines {
		if reach := -math.Tan(math.Asin(centre.Dot(l))) / math.Tan(radius); math.Abs(reach) < 1 {
			for _, side := range []float64{-1, 1} {
				breaks = append(breaks, math.Remainder(angleAbout(centre, l)+side*math.Acos(reach), 2*math.Pi))
			}
		}
	}
	slices.Sort(breaks)
	x := centre.Ortho()
	y := centre.Cross(x)
	along := func(bearing float64) float64 {
		ray := x.Mul(math.Cos(bearing)).Add(y.Mul(math.Sin(bearing)))
		near, far := 0.0, math.Tan(radius)
		for _, l := range lines {
			if slope := ray.Dot(l); slope < 0 {
				far = min(far, -centre.Dot(l)/slope)
			} else {
				near = max(near, -centre.Dot(l)/slope)
			}
		}
		if !(near < far) {
			return 0
		}
		near, far = math.Sin(math.Atan(near)/2), math.Sin(math.Atan(far)/2)
		return 2 * (far*far - near*near)
	}
	for i := 1; i < len(breaks); i++ {
		area += integrate(along, breaks[i-1], breaks[i], radius*radius*1e-12, 0)
	}
	return area
}

// integrate halves a range until two Gauss-Legendre sums agree.
func integrate(f func(float64) float64, a, b, tolerance float64, depth int) float64 {
	sum := func(a, b float64) float64 {
		middle, offset := (a+b)/2, (b-a)/2*math.Sqrt(0.6)
		return (b - a) * (5*f(middle-offset) + 8*f(middle) + 5*f(middle+offset)) / 18
	}
	middle := (a + b) / 2
	if halves := sum(a, middle) + sum(middle, b); depth > 30 || depth > 0 && math.Abs(halves-sum(a, b)) < tolerance {
		return halves
	}
	return integrate(f, a, middle, tolerance, depth+1) + integrate(f, middle, b, tolerance, depth+1)
}

// A scene is a region and the records in and around it.
type scene struct {
	region  *region.Region
	records []oracle.Record
}

// layouts give points in the unit square, or a little outside it.
var layouts = map[string]func(rng *rand.Rand) [][2]float64{
	"random": func(rng *rand.Rand) (points [][2]float64) {
		for range 40 {
			points = append(points, [2]float64{rng.Float64(), rng.Float64()})
		}
		return points
	},
	"spilling": func(rng *rand.Rand) (points [][2]float64) {
		for range 70 {
			points = append(points, [2]float64{1.6*rng.Float64() - 0.3, 1.6*rng.Float64() - 0.3})
		}
		return points
	},
	"gridded": func(*rand.Rand) (points [][2]float64) {
		for i := range 36 {
			points = append(points, [2]float64{(float64(i/6) + 0.5) / 6, (float64(i%6) + 0.5) / 6})
		}
		return points
	},
	"collinear": func(rng *rand.Rand) (points [][2]float64) {
		for range 15 {
			points = append(points, [2]float64{0.4, rng.Float64()})
		}
		return points
	},
	"piled": func(rng *rand.Rand) (points [][2]float64) {
		for i := range 25 {
			points = append(points, slices.Repeat([][2]float64{{rng.Float64(), rng.Float64()}}, 1+i%4)...)
		}
		return points
	},
	"clustered": func(rng *rand.Rand) (points [][2]float64) {
		for range 40 {
			spread := math.Pow(10, -2*rng.Float64()) / 2
			points = append(points, [2]float64{0.5 + spread*(2*rng.Float64()-1), 0.5 + spread*(2*rng.Float64()-1)})
		}
		return points
	},
	"alone": func(*rand.Rand) [][2]float64 { return [][2]float64{{0.3, 0.6}} },
}

// boxes are west, south, east and north. East may pass 180.
var boxes = map[string][4]float64{
	"equator":      {-1, -1, 1, 1},
	"70N":          {20, 69, 26, 71},
	"antimeridian": {179, -18, 181, -16},
	"pole":         {-180, 88, 180, 90},
	"globe":        {-180, -90, 180, 90},
}

func newScene(t testing.TB, box [4]float64, points [][2]float64) scene {
	t.Helper()
	r, err := region.Box(box[0], box[1], sphere.WrapLon(box[2]), box[3])
	if err != nil {
		t.Fatal(err)
	}
	s := scene{region: r}
	for i, p := range points {
		at := orb.Point{sphere.WrapLon(box[0] + p[0]*(box[2]-box[0])), box[1] + p[1]*(box[3]-box[1])}
		if math.Abs(at.Lat()) <= 90 {
			s.records = append(s.records, oracle.Record{ID: fmt.Sprint(i), Point: at})
		}
	}
	return s
}

// A rig is a Finder over a scene. It counts calls, and fails the test if a point is asked twice.
type rig struct {
	*Finder
	ask   Ask
	asked map[orb.Point]bool
}

func (s scene) rig(t testing.TB, limits oracle.Limits, opts Options) rig {
	t.Helper()
	limits.RankOnly = opts.Method == Rank
	o, err := oracle.NewMemory(s.records, limits)
	if err != nil {
		t.Fatal(err)
	}
	f, err := New(s.region, limits, opts)
	if err != nil {
		t.Fatal(err)
	}
	asked := map[orb.Point]bool{}
	return rig{f, func(at orb.Point) (oracle.Answer, error) {
		if asked[at] {
			t.Errorf("asked twice at %v", at)
		}
		asked[at] = true
		return o.Nearest(context.Background(), at)
	}, asked}
}

func (r rig) mustFind(t testing.TB, at orb.Point) Cell {
	t.Helper()
	cell, err := r.Find(at, r.ask)
	if err != nil {
		t.Fatal(err)
	}
	return cell
}

// pileNearest returns the records on the coordinate nearest to a point, if that is within radius.
func (s scene) pileNearest(at orb.Point, radius float64) (pile []oracle.Record) {
	nearest := slices.MinFunc(s.records, func(a, b oracle.Record) int {
		return int(math.Copysign(1, sphere.Distance(at, a.Point)-sphere.Distance(at, b.Point)))
	})
	for _, r := range s.records {
		if r.Point == nearest.Point && (radius == 0 || sphere.Distance(at, r.Point) <= radius) {
			pile = append(pile, r)
		}
	}
	return pile
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }
