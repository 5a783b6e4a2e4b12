package audit

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// A service is a slow, plain nearest search whose every habit can be changed.
type service struct {
	records []oracle.Record
	// k and radius are what it really applies.
	k        int
	radius   float64
	distance func(a, b orb.Point) float64
	// edit changes the list before it is sent.
	edit func(rng *rand.Rand, records []oracle.Record) []oracle.Record
}

func (s service) answer(rng *rand.Rand, stated oracle.Limits, at orb.Point) oracle.Answer {
	type match struct {
		index  int
		metres float64
	}
	distance := s.distance
	if distance == nil {
		distance = sphere.Distance
	}
	var matches []match
	for _, i := range rng.Perm(len(s.records)) { // Ties fall differently each time.
		if d := distance(at, s.records[i].Point); s.radius == 0 || d <= s.radius {
			matches = append(matches, match{i, d})
		}
	}
	slices.SortStableFunc(matches, func(a, b match) int { return cmp.Compare(a.metres, b.metres) })
	var records []oracle.Record
	for _, m := range matches[:min(len(matches), s.k)] {
		records = append(records, s.records[m.index])
	}
	if s.edit != nil {
		records = s.edit(rng, records)
	}
	if stated.RankOnly {
		for i := range records {
			records[i].Point = orb.Point{}
		}
	}
	return oracle.Answer{Records: records, Proved: stated.Proves(at, records)}
}

// A land is where records lie and queries fall.
type land struct {
	centre orb.Point
	metres float64
}

var county = land{orb.Point{-1.5, 53}, 30e3}

func (l land) point(rng *rand.Rand) orb.Point {
	return sphere.Move(l.centre, 2*math.Pi*rng.Float64(), l.metres*math.Sqrt(rng.Float64()))
}

// towns scatters records in clusters. One in ten is piled on the one before.
func (l land) towns(rng *rand.Rand, n int) []oracle.Record {
	records := make([]oracle.Record, n)
	var town land
	for i := range records {
		if i%25 == 0 {
			town = land{l.point(rng), l.metres * (0.02 + 0.4*rng.Float64())}
		}
		records[i] = oracle.Record{ID: fmt.Sprint("r", i), Point: town.point(rng)}
		if i%10 == 9 {
			records[i].Point = records[i-1].Point
		}
	}
	return records
}

// An exchange is a query and its corrected answer.
type exchange struct {
	at orb.Point
	oracle.Answer
}

// survey asks at random points, reads all the answers again when told to, and returns them as last corrected.
func survey(rng *rand.Rand, s service, stated oracle.Limits, l land, queries int) (a *Auditor, kept []exchange) {
	a = New(stated)
	sent := make([]exchange, queries)
	for i := range sent {
		at := l.point(rng)
		sent[i] = exchange{at, s.answer(rng, stated, at)}
	}
	for len(kept) < queries {
		next := sent[len(kept)]
		kept = append(kept, exchange{next.at, a.Observe(oracle.PointAt(next.at), next.Answer)})
		if _, again := a.Revised(); again {
			a.Restart()
			kept = nil
		}
	}
	return a, kept
}

// hidden counts the records that lie inside a corrected disc and are not in its answer.
func hidden(records []oracle.Record, exchanges []exchange) (n int) {
	for _, e := range exchanges {
		for _, r := range records {
			listed := slices.ContainsFunc(e.Records, func(x oracle.Record) bool { return x.ID == r.ID })
			if !listed && sphere.Distance(e.at, r.Point) < e.Proved-noise {
				n++
			}
		}
	}
	return n
}

func codes(a *Auditor) string {
	var all []string
	for _, w := range a.Warnings() {
		all = append(all, w.Code)
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func wantCodes(t *testing.T, a *Auditor, want string) {
	t.Helper()
	if got := codes(a); got != want {
		t.Fatalf("codes are %q, want %q: %v", got, want, a.Warnings())
	}
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 4)) }

func round(p orb.Point, decimals int) orb.Point {
	scale := math.Pow10(decimals)
	return orb.Point{math.Round(p[0]*scale) / scale, math.Round(p[1]*scale) / scale}
}

func rounded(decimals int) func(*rand.Rand, []oracle.Record) []oracle.Record {
	return func(_ *rand.Rand, records []oracle.Record) []oracle.Record {
		for i := range records {
			records[i].Point = round(records[i].Point, decimals)
		}
		return records
	}
}

// spheroid is the straight line between two points on WGS 84, bent back onto the ground.
func spheroid(a, b orb.Point) float64 {
	const axis, e2 = 6378137, 0.00669437999014
	surface := func(p orb.Point) (x, y, z float64) {
		v := sphere.Vector(p)
		n := axis / math.Sqrt(1-e2*v.Z*v.Z)
		return n * v.X, n * v.Y, n * (1 - e2) * v.Z
	}
	ax, ay, az := surface(a)
	bx, by, bz := surface(b)
	line := math.Sqrt((ax-bx)*(ax-bx) + (ay-by)*(ay-by) + (az-bz)*(az-bz))
	return 2 * sphere.Radius * math.Asin(min(line/(2*sphere.Radius), 1))
}

func flatMetres(a, b orb.Point) float64 { return flatDistance(a, b) * sphere.MetresPerDegree }
