package draft

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// samePlace is how near, in metres, an unnamed pair must lie to a named one to be taken for a place too.
const samePlace = 200e3

// A Reading is one way to take a request's numbers as a query.
type Reading struct {
	// Query is the point or the box that was copied.
	Query oracle.Shape
	// OmitsBox is true if the request has a box as well as the point, and goes without it.
	OmitsBox bool
	edits    edits
}

// A coordinate is a number that may be a latitude or a longitude.
type coordinate struct {
	*part
	axis axis
	// inCorner is true if it belongs to a box and not to a point.
	inCorner bool
}

func (p *part) number() float64 {
	n, _ := strconv.ParseFloat(p.text, 64) // Its form was checked when it was found.
	return n
}

func (p *part) hasFraction() bool { return strings.Contains(p.text, ".") }

func (c coordinate) onEarth() bool { return math.Abs(c.number()) <= [2]float64{180, 90}[c.axis] }

// readingsOf returns the ways to read numbers as a query, the likeliest first.
func readingsOf(numbers []*part, area *region.Region) []Reading {
	named := namedCoordinates(numbers)
	numbers = slices.DeleteFunc(slices.Clone(numbers), func(p *part) bool {
		return slices.ContainsFunc(named, func(c coordinate) bool { return c.part == p })
	})
	runs := unnamedRuns(numbers)
	if len(named) > 0 {
		return readings(append(named, besideNamed(runs, centreOf(named))...))
	}
	if len(runs) == 0 {
		// The names tell nothing, as in a=48.2&b=16.37.
		runs = [][]*part{slices.DeleteFunc(numbers, func(p *part) bool { return !p.hasFraction() })}
		if n := len(runs[0]); n != 2 && n != 4 {
			return nil
		}
	}
	first := latAxis
	if lead := runs[0][0]; lonFirst.MatchString(words(lead.trail())) || strings.Contains(lead.parent.text, "POINT") {
		first = lonAxis
	}
	var ways [][]coordinate
	for _, first := range []axis{first, 1 - first} {
		if lead := inOrder(runs[0], first); lead != nil {
			ways = append(ways, append(lead, besideNamed(runs[1:], centreOf(lead))...))
		}
	}
	slices.SortStableFunc(ways, func(a, b []coordinate) int {
		return cmp.Compare(remoteness(centreOf(a), area), remoteness(centreOf(b), area))
	})
	var all []Reading
	for _, way := range ways {
		all = append(all, readings(way)...)
	}
	return all
}

// remoteness is 0 within a region, and otherwise grows with the distance from it.
func remoteness(p orb.Point, area *region.Region) float64 {
	if area.Contains(p) {
		return 0
	}
	return sphere.Distance(p, area.Bound().Center())
}

// namedCoordinates returns the numbers whose names give their axis, or nil unless both axes are there.
func namedCoordinates(numbers []*part) []coordinate {
	var sure, doubtful []coordinate
	for _, p := range numbers {
		c := coordinate{part: p, axis: axisOf(p.name), inCorner: cornerName.MatchString(words(p.trail()))}
		switch {
		case c.axis == noAxis || !c.onEarth():
		case doubtfulAxis.MatchString(words(p.name)):
			doubtful = append(doubtful, c)
		default:
			sure = append(sure, c)
		}
	}
	// Doubtful names count as a whole box, or as the only point.
	lons, lats := valuesOn(doubtful, lonAxis), valuesOn(doubtful, latAxis)
	if len(lons) == 2 && len(lats) == 2 {
		return append(sure, doubtful...)
	}
	if len(sure) == 0 {
		sure = slices.DeleteFunc(doubtful, func(c coordinate) bool { return !c.hasFraction() })
	}
	if len(valuesOn(sure, lonAxis)) == 0 || len(valuesOn(sure, latAxis)) == 0 {
		return nil
	}
	return sure
}

// valuesOn returns the distinct values on an axis, in rising order.
func valuesOn(coordinates []coordinate, a axis) (values []float64) {
	for _, c := range coordinates {
		if c.axis == a {
			values = append(values, c.number())
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func boundOf(coordinates []coordinate) orb.Bound {
	lons, lats := valuesOn(coordinates, lonAxis), valuesOn(coordinates, latAxis)
	return orb.Bound{Min: orb.Point{lons[0], lats[0]}, Max: orb.Point{lons[len(lons)-1], lats[len(lats)-1]}}
}

func centreOf(coordinates []coordinate) orb.Point { return boundOf(coordinates).Center() }

// unnamedRuns returns the lists of numbers that share a name and may be points, such as "48.2,16.37".
func unnamedRuns(numbers []*part) (runs [][]*part) {
	for len(numbers) > 0 {
		trail := numbers[0].trail()
		end := slices.IndexFunc(numbers, func(p *part) bool { return p.trail() != trail })
		if end < 0 {
			end = len(numbers)
		}
		run := slices.Clone(numbers[:end])
		numbers = numbers[end:]
		if len(run)%2 == 1 || !pointName.MatchString(words(trail)) || len(run) > 2 && !boxName.MatchString(words(trail)) {
			run = slices.DeleteFunc(run, func(p *part) bool { return !p.hasFraction() })
			run = run[:len(run)/2*2] // A third number is a radius or a zoom.
		}
		if len(run) > 0 {
			runs = append(runs, run)
		}
	}
	// Names that say so come first, so that a range of prices is not taken for the place.
	isPlace := func(run []*part) bool {
		return pointName.MatchString(words(run[0].trail())) || cornerName.MatchString(words(run[0].trail()))
	}
	return slices.Concat(
		slices.DeleteFunc(slices.Clone(runs), func(run []*part) bool { return !isPlace(run) }), slices.DeleteFunc(runs, isPlace))
}

// inOrder reads a run that starts on one axis, and returns nil if that is off the earth.
func inOrder(run []*part, first axis) (coordinates []coordinate) {
	gap := func(i, j int) float64 { return math.Abs(run[i].number() - run[j].number()) }
	// A box is most often two corners, but may be two ranges, as in west,east,south,north.
	const clearly = 4
	inRanges := len(run) == 4 && clearly*(gap(0, 1)+gap(2, 3)) < gap(0, 2)+gap(1, 3)
	for i, p := range run {
		if inRanges {
			i /= 2
		}
		c := coordinate{p, (first + axis(i)) % 2, len(run) > 2 || cornerName.MatchString(words(p.trail()))}
		if !c.onEarth() {
			return nil
		}
		coordinates = append(coordinates, c)
	}
	return coordinates
}

// besideNamed reads each run in the order that lies near a known point, if either does.
func besideNamed(runs [][]*part, known orb.Point) (coordinates []coordinate) {
	for _, run := range runs {
		var best []coordinate
		nearest := samePlace
		if cornerName.MatchString(words(run[0].trail())) {
			nearest = math.Inf(1) // The corners of a wide map are far apart.
		}
		for _, first := range []axis{latAxis, lonAxis} {
			if way := inOrder(run, first); way != nil && sphere.Distance(centreOf(way), known) < nearest {
				best, nearest = way, sphere.Distance(centreOf(way), known)
			}
		}
		coordinates = append(coordinates, best...)
	}
	return coordinates
}

// readings returns a point, or a box, or both where the request has both.
func readings(coordinates []coordinate) []Reading {
	corners := slices.DeleteFunc(slices.Clone(coordinates), func(c coordinate) bool { return !c.inCorner })
	if len(valuesOn(corners, lonAxis)) < 2 || len(valuesOn(corners, latAxis)) < 2 {
		return []Reading{pointReading(coordinates)}
	}
	bound := boundOf(corners)
	box := Reading{Query: oracle.BoxOf(bound), edits: pointReading(coordinates).edits}
	for _, c := range corners {
		switch c.number() {
		case bound.Min[c.axis]:
			box.edits[c.part] = slot([2]string{"west", "south"}[c.axis])
		case bound.Max[c.axis]:
			box.edits[c.part] = slot([2]string{"east", "north"}[c.axis])
		}
	}

	middle := slices.DeleteFunc(slices.Clone(coordinates), func(c coordinate) bool { return c.inCorner })
	if len(valuesOn(middle, lonAxis)) == 0 || len(valuesOn(middle, latAxis)) == 0 {
		return []Reading{box}
	}
	point := pointReading(middle)
	point.OmitsBox = true
	for _, c := range corners {
		holder := holderOf(c.part, corners)
		if holder == nil {
			return []Reading{box}
		}
		point.edits[holder] = cut
	}
	return []Reading{point, box}
}

// pointReading puts the query in the place of every point, since a page may send the visitor's own beside it.
func pointReading(coordinates []coordinate) Reading {
	r := Reading{edits: edits{}}
	var at orb.Point
	for _, c := range slices.Backward(coordinates) {
		r.edits[c.part], at[c.axis] = slot([2]string{"lon", "lat"}[c.axis]), c.number()
	}
	r.Query = oracle.PointAt(at)
	return r
}

// holderOf returns the largest part round a corner that holds only corners and can be cut, or nil.
func holderOf(p *part, corners []coordinate) (holder *part) {
	for ; p != nil; p = p.parent {
		for within := range p.all() {
			if len(within.parts) == 0 && !slices.ContainsFunc(corners, func(c coordinate) bool { return c.part == within }) {
				return holder
			}
		}
		if p.optional {
			holder = p
		}
	}
	return holder
}
