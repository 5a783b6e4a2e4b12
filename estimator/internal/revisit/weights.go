package revisit

import (
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A Layer is what one study of a chain adds to the weight of a point. Stored studies hold it, so its fields keep their names.
//
// The weight after it is Fresh times that of its own footprint, plus Carried times that of its trail times the weight before it.
type Layer struct {
	Footprint      design.Footprint
	Fresh, Carried float64
	// Trail is how it revisited the footprint of the layer before.
	Trail Trail
}

// A Trail is the record of a revisit, from which the weight that it gave to any point follows.
type Trail struct {
	// Areas are those that it proved, in order. Times runs beside them, and counts the thinnings made before each.
	Areas     []oracle.Shape
	Times     []int
	Thinnings []Thinning
}

// A Thinning is the luck of one patch: a box of the area that belongs to one earlier proof.
type Thinning struct {
	Proof int
	// Root is the box round the proof's area, in whose longitudes Box is given.
	Root, Box cover.Box
	Chance    float64
	Kept      bool
}

// Weights gives the weight of any point after a chain of studies.
type Weights struct {
	Layers []Layer
	// earlier is nil for the first layer.
	earlier *Weights
	proofs  areas
	trail   *trailIndex
	// stakes has the boxes of the footprint's stakes, and stakeOf the number of the stake for each.
	stakes  areas
	stakeOf []int
}

// A Cluster names a random draw. The weights of two points with different clusters are taken as independent.
type Cluster struct{ layer, proof, draw int }

// NewWeights indexes one or more layers, oldest first.
func NewWeights(layers []Layer) *Weights {
	w := &Weights{Layers: layers}
	if len(layers) > 1 {
		w.earlier, w.trail = NewWeights(layers[:len(layers)-1]), indexTrail(&w.last().Trail)
	}
	for _, proof := range w.last().Footprint.Proofs {
		w.proofs.add(proof.Area)
	}
	for i, stake := range w.last().Footprint.Stakes {
		for _, box := range stake.Boxes {
			w.stakes.add(oracle.BoxOf(box))
			w.stakeOf = append(w.stakeOf, i)
		}
	}
	return w
}

func (w *Weights) last() *Layer { return &w.Layers[len(w.Layers)-1] }

// Proved reports whether the last study proved a point.
func (w *Weights) Proved(p orb.Point) bool { return w.proofs.first(p) != none }

// At returns a point's weight, and the draw that it owes most of it to. The weight is 0 outside the proved area.
func (w *Weights) At(p orb.Point) (float64, Cluster) {
	proof := w.proofs.first(p)
	if proof == none {
		return 0, Cluster{len(w.Layers), w.proofs.owner(p), 0}
	}
	return w.inProof(proof, p)
}

// inProof is At for a point that is known to belong to a proof.
func (w *Weights) inProof(proof int, p orb.Point) (weight float64, cluster Cluster) {
	layer, most := w.last(), 0.0
	weight, cluster = layer.Footprint.Proofs[proof].Weight, Cluster{len(w.Layers), proof, 0}
	w.stakes.near(sphere.Vector(p), 0, func(i int) {
		stake := &layer.Footprint.Stakes[w.stakeOf[i]]
		if proof < stake.From || proof >= stake.To || !holds(*w.stakes.all[i].Box, p) {
			return
		}
		weight += stake.Weight
		if stake.Cluster != 0 && stake.Weight > most {
			most, cluster = stake.Weight, Cluster{len(w.Layers), none, stake.Cluster}
		}
	})
	weight *= layer.Fresh
	if w.earlier == nil {
		return weight, cluster
	}
	old := w.earlier.proofs.first(p)
	again := w.trail.follow(old, p, w.trail.timeOf(p), nil)
	if again == 0 {
		return weight, cluster
	}
	before, oldCluster := w.earlier.inProof(old, p)
	carried := layer.Carried * again * before
	if carried > weight && before > again {
		cluster = oldCluster
	}
	return weight + carried, cluster
}

// Deal sets the weights of a footprint whose answers were no sample of the area, from those of their records.
// A proof takes the weight of the records that it holds or is nearest to, shared among those that a revisit would look for.
func Deal(proofs []design.Proof, places []orb.Point, weights []float64) {
	var all areas
	for _, proof := range proofs {
		all.add(proof.Area)
	}
	sums, counts := make([]float64, len(proofs)), make([]float64, len(proofs))
	for i, p := range places {
		if owner := all.owner(p); owner != none {
			sums[owner] += weights[i]
			if proofs[owner].Query.Form == oracle.Point || all.first(p) != none {
				counts[owner]++
			}
		}
	}
	for i := range proofs {
		proofs[i].Weight = 1
		if counts[i] > 0 {
			proofs[i].Weight = sums[i] / counts[i]
		}
	}
}

type trailIndex struct {
	*Trail
	areas areas
	// byProof lists the thinnings of each earlier proof, in order.
	byProof map[int][]int
}

func indexTrail(trail *Trail) *trailIndex {
	t := &trailIndex{Trail: trail, byProof: map[int][]int{}}
	for _, area := range trail.Areas {
		t.areas.add(area)
	}
	for i, thinning := range trail.Thinnings {
		t.byProof[thinning.Proof] = append(t.byProof[thinning.Proof], i)
	}
	return t
}

func (t *trailIndex) thin(thinning Thinning) {
	t.byProof[thinning.Proof] = append(t.byProof[thinning.Proof], len(t.Thinnings))
	t.Thinnings = append(t.Thinnings, thinning)
}

func (t *trailIndex) prove(area oracle.Shape) {
	t.areas.add(area)
	t.Areas, t.Times = append(t.Areas, area), append(t.Times, len(t.Thinnings))
}

// timeOf returns the number of thinnings made before a point was proved again, or none if it never was.
func (t *trailIndex) timeOf(p orb.Point) int {
	if first := t.areas.first(p); first != none {
		return t.Times[first]
	}
	return none
}

// follow returns r, the weight that a point of an earlier proof had after some thinnings. It tells kept, if
// that is set, of each that the point came through, with its weight before.
func (t *trailIndex) follow(proof int, p orb.Point, time int, kept func(thinning int, before float64)) float64 {
	if proof == none || time == none {
		return 0
	}
	weight, numbers := 1.0, t.byProof[proof]
	made, _ := slices.BinarySearch(numbers, time)
	for _, number := range numbers[:made] {
		thinning := &t.Thinnings[number]
		if !holds(thinning.Box, within(thinning.Root, p)) {
			continue
		}
		if !thinning.Kept {
			return 0
		}
		if kept != nil {
			kept(number, weight)
		}
		weight /= thinning.Chance
	}
	return weight
}
