package revisit

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A unit is the area that belongs to one earlier proof. With the number none, it is the whole region, in which markets are explored.
type unit struct {
	number int
	shape  *cover.Shape
	root   cover.Box
	// density is that of the records which the proof held, by steradian.
	density float64
	// openings are those that point to more beside them.
	openings *index.Balls
}

// A patch is the part of a unit in a box that is still to be proved again.
type patch struct {
	*unit
	box  cover.Box
	ball cover.Circle
	// weight is r, one over the product of the chances that it has come through.
	weight float64
	// records are the earlier ones in it that have not been looked for.
	records []int
	// covers are the earlier units and the new proofs that touch it. looked counts the new proofs that have been tried for that.
	covers []*cover.Shape
	looked int

	// area is the uncovered area, and weighted and squared are its integrals of the earlier weight and of its square. hull is the box round it.
	area, weighted, squared float64
	hull                    cover.Box
	// doubt is s, the forecast of the root-mean-square weighted change in it. bunch is the openings that those seen nearby point to.
	doubt, bunch float64

	// untouched is true for a whole unit that has had no query. asked is true if it, or the patch that it was cut from, had one in this round.
	untouched, asked bool
	// failures counts the queries that have left most of it uncovered.
	failures  int
	abandoned bool
}

func (p *patch) done() bool {
	return p.abandoned || p.area == 0 && len(p.records) == 0 || p.number == none && p.bunch == 0
}

// priority is r·s, by which a patch is drawn.
func (p *patch) priority() float64 { return p.weight * p.doubt }

func ballRound(b cover.Box) cover.Circle {
	return cover.CircleRound(b.Centre(), cover.BoxShape(b).Span())
}

// firstPatches returns a patch for each unit that has any area or record of its own.
func (v *Revisit) firstPatches() (patches []*patch) {
	byUnit := map[int][]int{}
	for i, record := range v.Records {
		if record.Weight > 0 {
			byUnit[v.units[i]] = append(byUnit[v.units[i]], i)
		}
	}
	for number, shape := range v.Weights.proofs.all {
		u := &unit{number: number, shape: shape, root: boxRound(shape, cover.Whole(v.Region)), openings: &v.openings}
		u.density = (v.knownIn(shape) + 1) / (math.Pi * shape.Radius.Squared())
		v.densities = append(v.densities, u.density)
		if u.root.West >= u.root.East || u.root.South >= u.root.North {
			continue
		}
		p := &patch{unit: u, box: u.root, ball: ballRound(u.root), weight: 1, records: byUnit[number], untouched: true}
		v.Weights.proofs.near(shape.Vector, shape.Span(), func(earlier int) {
			if earlier < number {
				p.covers = append(p.covers, v.Weights.proofs.all[earlier])
			}
		})
		v.measure(p)
		patches = append(patches, p)
	}
	return patches
}

// update takes the latest answers out of a patch, and forecasts the rest.
func (v *Revisit) update(p *patch) {
	covers, records := len(p.covers), len(p.records)
	if p.looked < len(v.trail.Areas) {
		v.trail.areas.near(p.ball.Vector, p.ball.Radius, func(i int) {
			if i >= p.looked {
				p.covers = append(p.covers, v.trail.areas.all[i])
			}
		})
		p.looked = len(v.trail.Areas)
	}
	p.records = slices.DeleteFunc(p.records, func(i int) bool { return v.times[i] != none })
	if len(p.covers) > covers || len(p.records) < records {
		v.measure(p)
	}
	v.forecast(p)
}

// measure finds a patch's uncovered area. Along each of a few parallels that is exact, so even a thin rim is met.
func (v *Revisit) measure(p *patch) {
	b := p.box
	step := orb.Point{(b.East - b.West) / tuning.Scanlines, (b.North - b.South) / tuning.Scanlines}
	p.area, p.weighted, p.squared = 0, 0, 0
	p.hull = cover.Box{West: b.East, South: b.North, East: b.West, North: b.South}
	var buffer [8]span
	for line := range tuning.Scanlines {
		lat := b.South + (float64(line)+0.5)*step[1]
		cos := math.Cos(lat * sphere.Degree)
		for _, s := range p.uncovered(lat, buffer[:0]) {
			if (s.east-s.west)*cos*sphere.MetresPerDegree < tuning.FinestTile {
				continue
			}
			p.hull = p.hull.Union(cover.Box{West: s.west - step[0]/2, South: lat - step[1], East: s.east + step[0]/2, North: lat + step[1]})
			pieces := math.Ceil((s.east - s.west) / step[0] / 2)
			length := (s.east - s.west) / pieces
			for lon := s.west + length/2; lon < s.east; lon += length {
				area, weight := length*cos*step[1]*sphere.Degree*sphere.Degree, v.steeringWeight(p.unit, cover.Wrapped(orb.Point{lon, lat}))
				p.area, p.weighted, p.squared = p.area+area, p.weighted+weight*area, p.squared+weight*weight*area
			}
		}
	}
	for _, i := range p.records {
		at := within(p.root, v.Records[i].Point)
		p.hull = p.hull.Union(cover.Box{West: at[0] - step[0]/2, South: at[1] - step[1]/2, East: at[0] + step[0]/2, North: at[1] + step[1]/2})
	}
	p.hull = cover.Box{West: max(p.hull.West, b.West), South: max(p.hull.South, b.South), East: min(p.hull.East, b.East), North: min(p.hull.North, b.North)}
}

// uncovered appends the stretches of a parallel that lie in a patch and have not been proved again.
func (p *patch) uncovered(lat float64, spans []span) []span {
	own := spanAt(p.shape, lat)
	if own.east <= own.west {
		return spans
	}
	spans = without(append(spans, span{p.box.West, p.box.East}), span{own.east, own.west + 360})
	for _, shape := range p.covers {
		spans = without(spans, spanAt(shape, lat))
	}
	return spans
}

func (v *Revisit) steeringWeight(u *unit, at orb.Point) float64 {
	if !v.Region.Contains(at) {
		return tuning.OutsideWeight
	}
	if u.number == none {
		return 1
	}
	weight, _ := v.Weights.inProof(u.number, at)
	return max(weight, tuning.LeastWeight)
}

// forecast sets a patch's doubt: from its earlier records, from its area, and from the openings seen beside it.
func (v *Revisit) forecast(p *patch) {
	density := p.density + tuning.EmptyPull*math.Sqrt(p.density*v.density)
	variance := tuning.Turnover * tuning.OpenedPart * density * p.squared
	for _, i := range p.records {
		variance += tuning.Turnover * (1 - tuning.OpenedPart) * square(v.Records[i].Weight)
	}
	p.bunch = 0
	if p.area > 0 {
		around := min(tuning.NearOpenings*p.ball.Radius, sphere.Diameter)
		seen, aroundArea := -1.0, math.Pi*around.Squared() // One opening is no sign of more.
		p.openings.Search(&index.Search{Centre: p.ball.Vector, Radius: around, Visit: func(int32) { seen++ }})
		rate := max(seen, 0) / max(aroundArea-p.area, aroundArea/4)
		p.bunch = rate * p.area
		if p.number == none {
			p.bunch = rate * p.weighted
		}
		variance += rate*p.squared + square(rate*p.weighted*(1+tuning.BunchError*min(seen/float64(v.Limits.K), 1)))
	}
	p.doubt = math.Sqrt(variance)
}

// knownIn counts the records of either study that lie in a shape.
func (v *Revisit) knownIn(s *cover.Shape) (n float64) {
	count := func(p orb.Point) {
		if s.Box == nil || s.Box.Holds(orb.Point{p[0] + 360*math.Round((s.Centre[0]-p[0])/360), p[1]}) {
			n++
		}
	}
	v.places.Within(s.Vector, s.Span().Squared(), func(i int) { count(v.Records[i].Point) })
	v.novel.Search(&index.Search{Centre: s.Vector, Radius: s.Span(), Visit: func(i int32) { count(sphere.Point(v.novel.Centre(i))) }})
	return n
}

// fits reports whether one query is likely to prove all of a patch, and none like it has been tried.
func (v *Revisit) fits(p *patch) bool {
	if p.untouched || v.smallest(p) {
		return true
	}
	shape := cover.BoxShape(p.hull)
	if v.Limits.Search != oracle.BoxSearch {
		shape = cover.DiscShape(ballRound(p.hull))
	}
	if shape.Radius.Metres() > v.Limits.Reach()-v.Limits.Tolerance || v.Limits.Gazetteer == nil && v.asked[v.queryOver(p)] {
		return false
	}
	load := max(v.knownIn(shape), p.density*math.Pi*shape.Radius.Squared()) + p.bunch
	return load <= max(tuning.PatchLoad*float64(v.Limits.K), 2)
}

// smallest reports whether cutting a patch would not make its query any smaller.
func (v *Revisit) smallest(p *patch) bool {
	least := max(tuning.SmallestPatch, v.Limits.Tolerance, v.Limits.MinRadius, v.Limits.MinSpan*sphere.MetresPerDegree/2)
	if g := v.Limits.Gazetteer; g != nil {
		least = max(least, min(p.shape.Radius.Metres()/tuning.Scanlines, max(g.OffBy(), tuning.NearPlace)))
	}
	return p.box.Size().Metres() <= least
}

// queryOver returns the query that is to prove a patch, wherever the service can be asked.
func (v *Revisit) queryOver(p *patch) oracle.Shape {
	if v.Limits.Search == oracle.BoxSearch {
		shift := sphere.WrapLon(p.hull.Centre().Lon()) - p.hull.Centre().Lon()
		return design.BoxQuery(cover.Box{West: max(p.hull.West+shift, -180), South: p.hull.South, East: p.hull.East + shift, North: p.hull.North}, v.Limits)
	}
	ball := ballRound(p.hull)
	return design.DiscQuery(cover.Wrapped(ball.Centre), ball.Radius.Metres(), v.Limits)
}

// queryFor returns a patch's query, or false if none that is left would help.
func (v *Revisit) queryFor(p *patch) (oracle.Shape, bool) {
	var query oracle.Shape
	if p.untouched {
		query = v.Weights.last().Footprint.Proofs[p.number].Query
	}
	repeat := query.Form == v.Limits.Search.Form() && !v.asked[query]
	if !repeat {
		query = v.queryOver(p)
	}
	g := v.Limits.Gazetteer
	if g == nil {
		return query, !v.asked[query]
	}
	for _, place := range g.Nearest(query.Centre, tuning.PlaceChoices) {
		if !v.Texts.Sent(place.Point) && p.failures < tuning.PlaceFailures && (repeat || v.mayReach(place.Point, query.Centre)) {
			return oracle.PointAt(place.Point), true
		}
	}
	return query, false
}

// mayReach reports whether fewer than k known records lie nearer to a place than a spot does.
func (v *Revisit) mayReach(place, spot orb.Point) bool {
	way := sphere.Distance(place, spot)
	return way < v.Limits.Reach() && v.knownIn(cover.DiscShape(cover.CircleOf(place, way))) < float64(v.Limits.K)
}

// cut appends a patch to a list, in parts that each fit one query.
func (v *Revisit) cut(p *patch, list []*patch) []*patch {
	if p.done() {
		return list
	}
	if v.fits(p) {
		return append(list, p)
	}
	halves, n := p.box.Halves()
	for _, box := range halves[:n] {
		part := &patch{unit: p.unit, box: box, ball: ballRound(box), weight: p.weight, looked: p.looked, asked: p.asked, failures: p.failures}
		for _, shape := range p.covers {
			if sphere.Span(shape.Vector, part.ball.Vector) <= shape.Span()+part.ball.Radius {
				part.covers = append(part.covers, shape)
			}
		}
		for _, i := range p.records {
			if holds(box, within(p.root, v.Records[i].Point)) {
				part.records = append(part.records, i)
			}
		}
		v.measure(part)
		v.forecast(part)
		list = v.cut(part, list)
	}
	return list
}

func square(x float64) float64 { return x * x }
