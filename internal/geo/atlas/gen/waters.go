package main

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

// All in metres.
const (
	// reach is how far a place extends out to sea: 12 nautical miles, as a territorial sea does.
	reach = 12 * 1852
	// Posts stand closest where another unit is near, so that a strait is divided along its middle.
	leastSpacing, mostSpacing = 300, 5000
)

// A post is a point on a unit's coast. Water belongs to the unit with the nearest post.
type post struct {
	at   r3.Vector
	unit string
}

// A postGrid finds the posts that can compete with a given one.
type postGrid map[[3]int][]post

func gridCell(v r3.Vector, metres float64) [3]int {
	v = v.Mul(sphere.Radius / metres)
	return [3]int{int(math.Floor(v.X)), int(math.Floor(v.Y)), int(math.Floor(v.Z))}
}

func (g postGrid) add(p post) {
	cell := gridCell(p.at, 2*reach)
	g[cell] = append(g[cell], p)
}

// rivals returns the posts within twice the reach of a point, except those of some units.
func (g postGrid) rivals(at r3.Vector, units ...string) []r3.Vector {
	var found []r3.Vector
	cell, limit := gridCell(at, 2*reach), sphere.Chord2(2*reach)
	for i := range 27 {
		for _, p := range g[[3]int{cell[0] + i%3 - 1, cell[1] + i/3%3 - 1, cell[2] + i/9 - 1}] {
			if p.at.Sub(at).Norm2() < limit && !slices.Contains(units, p.unit) {
				found = append(found, p.at)
			}
		}
	}
	return found
}

// coasts shares out the water near land.
type coasts struct {
	units []string
	land  map[string]orb.MultiPolygon
	posts []post
	grid  postGrid
}

func newCoasts(g gazetteer, towns []town) *coasts {
	c := &coasts{units: slices.Sorted(maps.Keys(g.land)), land: map[string]orb.MultiPolygon{}, grid: postGrid{}}
	var states, world orb.MultiPolygon
	shared := sharedSides{}
	for _, unit := range c.units {
		c.land[unit] = union(g.land[unit])
		shared.add(g.land[unit])
		if world = append(world, c.land[unit]...); strings.HasPrefix(unit, "US-") {
			states = append(states, g.land[unit]...)
		}
	}
	// Where the two sources overlap, the Census Bureau's is the more exact.
	states = union(states)
	for _, unit := range []string{"CA", "MX"} {
		c.land[unit] = union(withHoles(c.land[unit], states))
	}

	var posts []post
	inStates, onLand := toRegion(states), toRegion(world)
	for _, unit := range c.units {
		eachSide(g.land[unit], func(a, b orb.Point) {
			if shared[sideKey(a, b)] > 1 {
				return
			}
			b[0] = a[0] + math.Remainder(b[0]-a[0], 360)
			steps := math.Ceil(sphere.Distance(a, b) / leastSpacing)
			for i := range int(steps) {
				t := (float64(i) + 0.5) / steps
				p := orb.Point{a[0] + t*(b[0]-a[0]), a[1] + t*(b[1]-a[1])}
				if strings.HasPrefix(unit, "US-") || !inStates.Contains(p) {
					posts = append(posts, post{sphere.Vector(p), unit})
				}
			}
		})
	}
	for _, unit := range c.units {
		for _, polygon := range g.land[unit] {
			if b := polygon.Bound(); b.Min == b.Max {
				posts = append(posts, post{sphere.Vector(b.Min), unit})
			}
		}
	}
	posts = append(posts, missingIslands(g.usLand, posts, onLand)...)
	// A town at sea shows land that the coastline has missed.
	for _, t := range towns {
		unit := t.country
		if unit == "US" {
			unit += "-" + t.state
		}
		if g.land[unit] != nil && !onLand.Contains(t.point) {
			posts = append(posts, post{sphere.Vector(t.point), unit})
		}
	}
	c.posts = thin(posts)
	for _, p := range c.posts {
		c.grid.add(p)
	}
	return c
}

// missingIslands gives each small US island that no state has to the nearest state.
func missingIslands(usLand orb.MultiPolygon, posts []post, onLand *region.Region) []post {
	statePosts := slices.DeleteFunc(slices.Clone(posts), func(p post) bool { return !strings.HasPrefix(p.unit, "US-") })
	var found []post
	for _, island := range usLand {
		if slices.ContainsFunc(island[0], onLand.Contains) {
			continue
		}
		nearest, at := statePosts[0], sphere.Vector(island[0][0])
		for _, p := range statePosts {
			if p.at.Dot(at) > nearest.at.Dot(at) {
				nearest = p
			}
		}
		for _, p := range island[0] {
			found = append(found, post{sphere.Vector(p), nearest.unit})
		}
	}
	return found
}

// thin spaces posts at about a quarter of their distance from another unit.
func thin(posts []post) []post {
	type slot struct {
		unit    string
		spacing float64
		cell    [3]int
	}
	taken := map[slot]bool{}
	claim := func(p post, spacing float64) bool {
		s := slot{p.unit, spacing, gridCell(p.at, spacing)}
		free := !taken[s]
		taken[s] = true
		return free
	}
	// A sparse grid measures the distances well enough.
	const roughSpacing = 2000
	rough := postGrid{}
	for _, p := range posts {
		if claim(p, roughSpacing) {
			rough.add(p)
		}
	}
	rivals := map[slot][]r3.Vector{}
	return slices.DeleteFunc(posts, func(p post) bool {
		near := slot{unit: p.unit, cell: gridCell(p.at, mostSpacing)}
		if _, ok := rivals[near]; !ok {
			rivals[near] = rough.rivals(p.at, p.unit)
		}
		metres := math.Inf(1)
		for _, rival := range rivals[near] {
			metres = min(metres, rival.Distance(p.at)*sphere.Radius)
		}
		doublings := max(math.Floor(math.Log2(metres/4/leastSpacing)), 0)
		return !claim(p, min(leastSpacing*math.Exp2(doublings), mostSpacing))
	})
}

// withWaters returns some units' land, with the water that is within reach of it and no nearer to another unit.
func (c *coasts) withWaters(units []string) orb.MultiPolygon {
	var open, contested, own, foreign orb.MultiPolygon
	for _, p := range c.posts {
		if !slices.Contains(units, p.unit) {
			continue
		}
		if cell, cut := waterCell(p.at, c.grid.rivals(p.at, units...)); cut {
			contested = append(contested, cell)
		} else {
			open = append(open, cell)
		}
	}
	for _, unit := range c.units {
		if slices.Contains(units, unit) {
			own = append(own, c.land[unit]...)
		} else {
			foreign = append(foreign, c.land[unit]...)
		}
	}
	// The edge in the open sea needs no detail. This tolerance is about 2 km.
	water := union(simplified(unionByHalves(open), 0.02), unionByHalves(contested))
	all := union(withHoles(water, foreign), own)

	// Water that a place surrounds is its own, unless another has land there.
	for i, polygon := range all {
		all[i] = append(polygon[:1], slices.DeleteFunc(polygon[1:], func(hole orb.Ring) bool {
			bound := hole.Bound()
			return !slices.ContainsFunc(foreign, func(p orb.Polygon) bool {
				return bound.Contains(p[0][0]) && planar.RingContains(hole, p[0][0])
			})
		})...)
	}
	return union(all)
}

// waterCell returns the disc in reach of a post, less what is nearer to a rival, and whether that was anything.
func waterCell(at r3.Vector, rivals []r3.Vector) (cell orb.Polygon, cut bool) {
	corners := make([]r3.Vector, 16)
	for i := range corners {
		corners[i] = sphere.Vector(sphere.Move(sphere.Point(at), 2*math.Pi*float64(i)/float64(len(corners)), reach))
	}
	for _, rival := range rivals {
		normal := at.Sub(rival)
		var kept []r3.Vector
		for i, a := range corners {
			b := corners[(i+1)%len(corners)]
			sideA, sideB := a.Dot(normal), b.Dot(normal)
			if sideA >= 0 {
				kept = append(kept, a)
			}
			if (sideA >= 0) != (sideB >= 0) {
				kept, cut = append(kept, a.Add(b.Sub(a).Mul(sideA/(sideA-sideB)))), true
			}
		}
		corners = kept
	}
	var ring orb.Ring
	for _, corner := range corners {
		ring = append(ring, sphere.Point(corner))
	}
	return orb.Polygon{append(ring, ring[0])}, cut
}
