package audit

import (
	"math"
	"slices"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// farthestCentre, in metres, is how far from the gazetteer's point the service's is looked for.
	// Beyond the width of a large city, it has taken the text for another place.
	farthestCentre = 25e3
	// fenceSides is the number of sides of the polygon that stands for a circle. It overshoots by 2%.
	fenceSides = 16
	// An order that no point explains is tried again with more play, from firstPlay metres up to
	// mostPlay of the distance between its records. Seen from another town, the order is wrong by all of that distance.
	firstPlay, playGrowth, mostPlay = 10.0, 3.0, 0.05
	// Only the first orderedRecords are compared. They leave less room than the shape of the earth does.
	orderedRecords = 100
)

// A fix is what an answer shows of the point from which the service ranked it.
type fix struct {
	// centre is the middle of all the points that it can have been.
	centre orb.Point
	// proved is the radius round centre within which every record was listed, whichever point it was.
	proved float64
	// pinned is true if the order alone encloses the point. Otherwise the gazetteer's stated error is taken on trust.
	pinned bool
	// leastOff is the fewest metres by which the point can differ from the gazetteer's.
	leastOff float64
}

// A plan maps the ground round a point to metres along two axes, so that great circles are straight lines.
type plan struct{ origin, x, y r3.Vector }

func planRound(at orb.Point) plan {
	origin := sphere.Vector(at)
	x := origin.Ortho()
	return plan{origin, x, origin.Cross(x)}
}

func (p plan) flatten(v r3.Vector) r2.Point { return r2.Point{X: v.Dot(p.x), Y: v.Dot(p.y)} }

func (p plan) lift(q r2.Point) r3.Vector {
	return p.origin.Add(p.x.Mul(q.X / sphere.Radius)).Add(p.y.Mul(q.Y / sphere.Radius)).Normalize()
}

// A polygon is convex. It is empty if no point is left in it.
type polygon []r2.Point

// fence returns a polygon that holds the circle of a radius round the origin.
func fence(radius float64) polygon {
	corners := make(polygon, fenceSides)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / fenceSides)
		corners[i] = r2.Point{X: cos, Y: sin}.Mul(radius / math.Cos(math.Pi/fenceSides))
	}
	return corners
}

// keep returns the part in which normal·q + offset is not negative.
func (g polygon) keep(normal r2.Point, offset float64) (kept polygon) {
	if !slices.ContainsFunc(g, func(q r2.Point) bool { return normal.Dot(q)+offset < 0 }) {
		return g
	}
	for i, from := range g {
		to := g[(i+1)%len(g)]
		a, b := normal.Dot(from)+offset, normal.Dot(to)+offset
		if a >= 0 {
			kept = append(kept, from)
		}
		if (a >= 0) != (b >= 0) {
			kept = append(kept, from.Add(to.Sub(from).Mul(a/(a-b))))
		}
	}
	return kept
}

// ranking returns the points within some metres of the origin from which the places are in order of distance, to within play.
//
// A record a is nearer than b on one side of the great circle midway between them: where q·(a - b) ≥ 0.
// Moving that line by t (sin α + sin β)/2, where α and β are their distances, allows a to be farther by t.
func (p plan) ranking(places []r3.Vector, within, play float64) polygon {
	g := fence(within)
	// Play would add up along a chain of neighbours, so records far apart in the list are compared too.
	for stride := 1; stride < len(places); stride *= 2 {
		for i, b := range places[stride:] {
			a := places[i]
			// Another model of the earth changes the distances of two close records alike.
			distance, apart := sphere.Between(p.origin, b)+within, sphere.Between(a, b)
			allowed := play + roundingSlack + earthSlack*min(distance, 2*apart)
			lever := (p.origin.Cross(a).Norm()+p.origin.Cross(b).Norm())/2 + within/sphere.Radius
			g = g.keep(p.flatten(a.Sub(b)), sphere.Radius*p.origin.Dot(a.Sub(b))+allowed*lever)
		}
	}
	return g
}

// narrowed is ranking, done again at the scale that it finds, where less need be allowed.
func (p plan) narrowed(places []r3.Vector, within, play float64) polygon {
	for {
		g := p.ranking(places, within, play)
		extent := g.farthestFrom(r2.Point{})
		if len(g) == 0 || extent > within/2 || extent < roundingSlack {
			return g
		}
		within = extent
	}
}

func (g polygon) middle() r2.Point { return r2.RectFromPoints(g...).Center() }

func (g polygon) farthestFrom(q r2.Point) (metres float64) {
	for _, corner := range g {
		metres = max(metres, corner.Sub(q).Norm())
	}
	return metres
}

// locatePlace works out where the service put a text that the gazetteer has at a point, from the order of
// the records, which it shows anyway. It returns false if the answer cannot be one for that neighbourhood.
func locatePlace(at orb.Point, answer oracle.Answer, limits oracle.Limits) (fix, bool) {
	var places []r3.Vector
	for _, record := range answer.Records {
		if onEarth(record.Point) {
			places = append(places, sphere.Vector(record.Point))
		}
	}
	if len(places) == 0 {
		return fix{}, false
	}
	p, offBy := planRound(at), limits.Gazetteer.OffBy()
	ordered, spread := places[:min(len(places), orderedRecords)], 0.0
	for _, v := range ordered {
		spread = max(spread, sphere.Between(ordered[0], v))
	}
	for extra := 0.0; extra <= mostPlay*spread; extra = max(extra*playGrowth, firstPlay) {
		wide := max(farthestCentre, 2*offBy)
		if extra > 0 && len(p.narrowed(ordered, wide, limits.Tolerance+extra)) == 0 {
			continue
		}
		// The least play that explains the order is less than the service has.
		play := limits.Tolerance + playGrowth*extra
		g := p.narrowed(ordered, wide, play)
		if len(g) == 0 {
			continue
		}
		pinned := g.farthestFrom(r2.Point{}) < wide && g.farthestFrom(g.middle()) < offBy
		if !pinned {
			g = p.narrowed(ordered, offBy, play)
		}
		if len(g) > 0 {
			return p.settle(g, pinned, places, play, answer, limits)
		}
	}
	return fix{}, false
}

// settle works out what an answer proves, if the service ranked from some point of a polygon.
func (p plan) settle(g polygon, pinned bool, places []r3.Vector, play float64, answer oracle.Answer, limits oracle.Limits) (fix, bool) {
	middle := g.middle()
	centre, doubt := p.lift(middle), g.farthestFrom(middle)
	f := fix{centre: sphere.Point(centre), pinned: pinned, leastOff: max(middle.Norm()-doubt, 0)}
	reach := limits.Reach()
	if sphere.Between(centre, places[0]) > reach+slack(reach)+doubt+play {
		return fix{}, false
	}
	var last r3.Vector
	var farthest, claimed float64
	for _, v := range places {
		if distance := sphere.Between(centre, v); distance >= farthest {
			last, farthest = v, distance
		}
		claimed = max(claimed, sphere.Between(p.origin, v))
	}
	// The answer's own Proved is measured from the gazetteer's point. It tells which kind of answer this is.
	switch {
	case len(answer.Records) < limits.K && answer.Proved >= reach-limits.Tolerance && claimed < reach:
		f.proved = reach - doubt - play
	case answer.Proved+limits.Tolerance >= min(claimed, reach)-noise:
		// From a corner, the disc through the last record holds a smaller one round the centre. The
		// least is at a corner, since distance is convex, and so at least what its slope here gives.
		towards := p.flatten(last.Sub(centre.Mul(centre.Dot(last)))).Normalize()
		loss := 0.0
		for _, corner := range g {
			loss = max(loss, towards.Dot(corner.Sub(middle))+corner.Sub(middle).Norm())
		}
		f.proved = min(farthest-loss, reach-doubt) - play
	}
	return f, true
}
