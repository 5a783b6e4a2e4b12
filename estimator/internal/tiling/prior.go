package tiling

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// layers is the number of ways in which a prior's places are spread over the map.
// The run learns how much of each to believe.
const layers = 5

// masses holds the mass of each layer on some ground, and last the ground's area.
type masses [layers + 1]float32

func (m *masses) area() float64 { return float64(m[layers]) }

func (m *masses) add(p *patch) {
	m[layers] += float32(p.area)
	if p.density != nil {
		for layer := range layers {
			m[layer] += float32(p.density.of(layer) * p.area)
		}
	}
}

// A Prior says where records are expected. Surveys may share one.
type Prior struct{ places []place }

// A place spreads a mass in each layer over a square, whose half-side is in degrees of latitude.
// widest is the greatest of those.
type place struct {
	lon, lat, cosLat, widest float32
	mass, half               [layers]float32
}

// A Place is a point with a weight, such as a town with its population.
type Place struct {
	Point  orb.Point
	Weight float64
}

func newPlace(p orb.Point, mass, metres [layers]float64) place {
	made := place{lon: float32(p[0]), lat: float32(p[1]), cosLat: float32(max(cosDegrees(p[1]), 0.01))}
	for i := range layers {
		made.mass[i], made.half[i] = float32(mass[i]), float32(metres[i]/sphere.MetresPerDegree)
		made.widest = max(made.widest, made.half[i])
	}
	return made
}

// TownPrior spreads each town's population over its centre, its built-up area and its
// surroundings. Two layers grow more slowly than population, for things that every village
// has, and the last is even over all settled land, for things of the countryside.
func TownPrior(towns []Place) *Prior {
	const (
		peoplePerSquareMetre = 2500e-6
		landStep             = 0.5 // degrees
	)
	prior, settled := &Prior{places: make([]place, 0, len(towns)*5/4)}, map[orb.Point]bool{}
	for _, town := range towns {
		people := max(town.Weight, 500)
		radius, root := math.Sqrt(people/peoplePerSquareMetre/math.Pi), math.Sqrt(people)
		prior.places = append(prior.places, newPlace(town.Point,
			[layers]float64{people, people, root, root * math.Sqrt(root)},
			[layers]float64{0.6*radius + 300, 2*radius + 800, 1.5*radius + 2000, 4*radius + 12000}))

		land := orb.Point{math.Round(town.Point[0]/landStep) * landStep, math.Round(town.Point[1]/landStep) * landStep}
		if !settled[land] {
			settled[land] = true
			prior.places = append(prior.places, newPlace(land,
				[layers]float64{layers - 1: cosDegrees(land[1])}, [layers]float64{layers - 1: 2 * landStep * sphere.MetresPerDegree}))
		}
	}
	return prior
}

// PointPrior spreads weighted points by multiples of their spacing. The narrowest layer
// suits an earlier list of the same records, and the wider ones a grid or a related list.
func PointPrior(points []Place) *Prior {
	const spacingRank = 5
	vectors, heaviest := make([]r3.Vector, len(points)), 0.0
	for i, p := range points {
		vectors[i], heaviest = sphere.Vector(p.Point), max(heaviest, p.Weight)
	}
	tree, prior := index.NewPoints(vectors), &Prior{}
	for i, p := range points {
		if p.Weight <= 0 {
			continue
		}
		near := tree.Nearest(vectors[i], spacingRank, math.Inf(1))
		spacing := min(max(math.Sqrt(near[len(near)-1].Distance2)*sphere.Radius, 20), 200e3)
		w := p.Weight / heaviest
		prior.places = append(prior.places, newPlace(p.Point,
			[layers]float64{w, w, w, w}, [layers]float64{0.05 * spacing, 0.4 * spacing, 1.2 * spacing, 3 * spacing}))
	}
	return prior
}

// priorMap is the part of a prior that one survey's region needs.
type priorMap struct {
	places []place
	// off is set once the answers have shown the prior to be of no use.
	off bool
}

// tilePrior is what a leaf knows of the prior.
type tilePrior struct {
	// places reach the leaf.
	places []int32
	// cells is worked out on first use.
	cells *densities
	// flat is true if the density hardly varies, so that the leaf's parts can share it.
	flat bool
}

type densities [cells]cellDensity

// cellDensity holds each layer's mass per steradian as the top half of a float32: a long survey keeps millions.
type cellDensity [layers]uint16

func (d *cellDensity) of(layer int) float64 {
	return float64(math.Float32frombits(uint32(d[layer]) << 16))
}

// crop returns the places that reach b, with longitudes shifted to match it, and the list of them all.
func (p *Prior) crop(b box) (*priorMap, *tilePrior) {
	m, all := &priorMap{}, &tilePrior{}
	if p != nil {
		for _, pl := range p.places {
			if float64(pl.lon) < (b.west+b.east)/2-180 {
				pl.lon += 360
			}
			if pl.reaches(b) {
				m.places, all.places = append(m.places, pl), append(all.places, int32(len(m.places)))
			}
		}
	}
	m.off = len(m.places) == 0
	return m, all
}

func (p *place) reaches(b box) bool {
	lon, lat, half := float64(p.lon), float64(p.lat), float64(p.widest)
	cos := float64(p.cosLat)
	return lat+half > b.south && lat-half < b.north && (b.west-lon)*cos < half && (lon-b.east)*cos < half
}

// heaviestIn returns the heaviest place in a region that has not been asked about, or nil.
func (m *priorMap) heaviestIn(r *region.Region, asked map[orb.Point]bool) (heaviest *orb.Point) {
	most := float32(0)
	for _, pl := range m.places {
		if at := roundPoint(wrapped(orb.Point{float64(pl.lon), float64(pl.lat)})); pl.mass[0] > most && !asked[at] && r.Contains(at) {
			heaviest, most = &at, pl.mass[0]
		}
	}
	return heaviest
}

// narrow returns the prior for a part b of the tile that has parent, or nil if it is zero there.
func (m *priorMap) narrow(parent *tilePrior, b box) *tilePrior {
	if parent == nil || m.off {
		return nil
	}
	if parent.flat {
		return parent
	}
	var buffer [256]int32
	reaching := buffer[:0]
	for _, i := range parent.places {
		if m.places[i].reaches(b) {
			reaching = append(reaching, i)
		}
	}
	switch len(reaching) {
	case 0:
		return nil
	case len(parent.places):
		return &tilePrior{places: parent.places}
	}
	return &tilePrior{places: append([]int32(nil), reaching...)}
}

// densities returns a leaf's densities, or nil if they are zero.
func (m *priorMap) densities(t *tile) *densities {
	if t.prior == nil || m.off {
		return nil
	}
	if t.prior.cells == nil {
		m.integrate(t.prior, t.box)
	}
	return t.prior.cells
}

func (m *priorMap) integrate(p *tilePrior, b box) {
	var mass [layers][cells]float32
	narrowest := float32(math.Inf(1))
	width, height := float32(b.east-b.west)/grid, float32(b.north-b.south)/grid
	for _, i := range p.places {
		pl := &m.places[i]
		west, south := float32(b.west-float64(pl.lon))*pl.cosLat, float32(b.south-float64(pl.lat))
		step := width * pl.cosLat
		gap := max(west, -west-grid*step, south, -south-grid*height)
		for layer, half := range pl.half {
			if gap >= half || half == 0 {
				continue
			}
			narrowest = min(narrowest, half)
			columns, rows := kernelShares(west/half, step/half), kernelShares(south/half, height/half)
			for row, share := range rows {
				share *= pl.mass[layer]
				to := (*[grid]float32)(mass[layer][row*grid:])
				to[0] += share * columns[0]
				to[1] += share * columns[1]
				to[2] += share * columns[2]
				to[3] += share * columns[3]
			}
		}
	}
	p.cells = new(densities)
	g := b.cellGrid()
	for cell := range cells {
		for layer := range layers {
			p.cells[cell][layer] = uint16(math.Float32bits(max(mass[layer][cell], 0)/float32(g.area(cell))) >> 16)
		}
	}
	if p.flat = 8*grid*height < narrowest; p.flat {
		p.places = nil
	}
}

// kernelShares integrates the triangular kernel on [-1, 1] over a row of cells.
func kernelShares(start, step float32) (shares [grid]float32) {
	below := func(x float32) float32 {
		switch {
		case x <= -1:
			return -0.5
		case x >= 1:
			return 0.5
		case x < 0:
			return x + x*x/2
		}
		return x - x*x/2
	}
	last := below(start)
	for i := range shares {
		next := below(start + float32(i+1)*step)
		shares[i], last = next-last, next
	}
	return shares
}
