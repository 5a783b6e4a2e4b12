package forecast

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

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

type densities [cover.Cells]cellDensity

// cellDensity holds each layer's mass per steradian as the top half of a float32: a long survey keeps millions.
type cellDensity [layers]uint16

func (d *cellDensity) of(layer int) float64 {
	return float64(math.Float32frombits(uint32(d[layer]) << 16))
}

// crop returns the places that reach b, with longitudes shifted to match it, and the list of them all.
func (p *Prior) crop(b cover.Box) (*priorMap, *tilePrior) {
	m, all := &priorMap{}, &tilePrior{}
	if p != nil {
		for _, pl := range p.places {
			if float64(pl.lon) < (b.West+b.East)/2-180 {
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

func (p *place) reaches(b cover.Box) bool {
	lon, lat, half := float64(p.lon), float64(p.lat), float64(p.widest)
	cos := float64(p.cosLat)
	return lat+half > b.South && lat-half < b.North && (b.West-lon)*cos < half && (lon-b.East)*cos < half
}

// Inherit gives a part of a tile its prior.
func (m *priorMap) Inherit(parent *Leaf, part cover.Box) Leaf {
	return Leaf{prior: m.narrow(parent.prior, part)}
}

// Retire lets go of a split tile's prior.
func (m *priorMap) Retire(parent *Leaf) { parent.prior = nil }

// narrow returns the prior for a part b of the tile that has parent, or nil if it is zero there.
func (m *priorMap) narrow(parent *tilePrior, b cover.Box) *tilePrior {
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
func (m *priorMap) densities(p *tilePrior, b cover.Box) *densities {
	if p == nil || m.off {
		return nil
	}
	if p.cells == nil {
		m.integrate(p, b)
	}
	return p.cells
}

func (m *priorMap) integrate(p *tilePrior, b cover.Box) {
	var mass [layers][cover.Cells]float32
	narrowest := float32(math.Inf(1))
	width, height := float32(b.East-b.West)/cover.Grid, float32(b.North-b.South)/cover.Grid
	for _, i := range p.places {
		pl := &m.places[i]
		west, south := float32(b.West-float64(pl.lon))*pl.cosLat, float32(b.South-float64(pl.lat))
		step := width * pl.cosLat
		gap := max(west, -west-cover.Grid*step, south, -south-cover.Grid*height)
		for layer, half := range &pl.half {
			if gap >= half || half == 0 {
				continue
			}
			if half < narrowest {
				narrowest = half
			}
			var rows [cover.Grid]float32
			rows[0], rows[1], rows[2], rows[3] = kernelShares(south/half, height/half)
			first, second, third, fourth := kernelShares(west/half, step/half)
			for row := range rows {
				share, to := rows[row]*pl.mass[layer], (*[cover.Grid]float32)(mass[layer][row*cover.Grid:])
				to[0] += share * first
				to[1] += share * second
				to[2] += share * third
				to[3] += share * fourth
			}
		}
	}
	p.cells = new(densities)
	g := b.CellGrid()
	for cell := range cover.Cells {
		for layer := range layers {
			p.cells[cell][layer] = uint16(math.Float32bits(max(mass[layer][cell], 0)/float32(g.Area(cell))) >> 16)
		}
	}
	p.flat = tuning.FlatTiles*cover.Grid*height < narrowest
	if p.flat {
		p.places = nil
	}
}

// kernelShares integrates the triangular kernel on [-1, 1] over a row of cells. Four results stay in registers, where an array would not.
func kernelShares(start, step float32) (first, second, third, fourth float32) {
	a, b, c, d, e := kernelUpTo(start), kernelUpTo(start+step), kernelUpTo(start+2*step), kernelUpTo(start+3*step), kernelUpTo(start+4*step)
	return b - a, c - b, d - c, e - d
}

// kernelUpTo integrates that kernel from 0.
func kernelUpTo(x float32) float32 {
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
