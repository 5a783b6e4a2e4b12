package recrawl

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A status says what is known of a record.
type status uint8

const (
	remembered status = iota // Only the earlier crawl has seen it.
	present
	gone
)

// known is the best guess at where the records are now: the earlier ones, corrected by each new answer.
type known struct {
	region *region.Region
	// places, points and statuses run beside each other. The first so many are the earlier records.
	places   index.Balls
	points   []orb.Point
	statuses []status
	earlier  int
	oldIDs   map[string]int32
	newIDs   map[string]bool

	// answers has the centre of each answer, and news runs beside it. all is their sum.
	answers index.Balls
	news    []news
	all     news
}

// news is what answers have shown: of the earlier records checked, so many had closed. So many have opened, and so many lie outside the region.
type news struct{ checked, closed, opened, outside float64 }

func (n *news) add(other news) {
	*n = news{n.checked + other.checked, n.closed + other.closed, n.opened + other.opened, n.outside + other.outside}
}

func newKnown(area *region.Region, earlier []oracle.Record) *known {
	k := &known{region: area, earlier: len(earlier), oldIDs: map[string]int32{}, newIDs: map[string]bool{}}
	for _, record := range earlier {
		k.oldIDs[record.ID] = k.add(record.Point, remembered)
	}
	return k
}

func (k *known) add(at orb.Point, s status) int32 {
	k.points, k.statuses = append(k.points, at), append(k.statuses, s)
	return k.places.Add(sphere.Vector(at), 0)
}

// take corrects the records by an answer and its proof, which may be the zero Shape.
func (k *known) take(answer oracle.Answer, proof oracle.Shape) (n news) {
	for _, record := range answer.Records {
		if k.newIDs[record.ID] {
			continue
		}
		k.newIDs[record.ID] = true
		old, wasSeen := k.earlierOf(record)
		switch {
		case wasSeen:
			n.checked++
			if k.statuses[old] = present; k.points[old] == record.Point {
				continue
			}
			k.statuses[old] = gone
		case k.region.Contains(record.Point):
			n.opened++
		default:
			n.outside++
		}
		k.add(record.Point, present)
	}
	if proof.Form != 0 {
		k.within(cover.ShapeOf(proof), func(i int32) {
			if k.statuses[i] == remembered {
				k.statuses[i], n.checked, n.closed = gone, n.checked+1, n.closed+1
			}
		})
	}
	if answer.Searched.Form != 0 {
		k.answers.Add(cover.ShapeOf(answer.Searched).Vector, 0)
		k.news = append(k.news, n)
	}
	k.all.add(n)
	return n
}

// earlierOf returns the remembered record that has a new one's id, or else its place. A wrong match costs only calls.
func (k *known) earlierOf(record oracle.Record) (old int32, found bool) {
	if i, ok := k.oldIDs[record.ID]; ok && k.statuses[i] == remembered && sphere.Distance(k.points[i], record.Point) < tuning.NearPlace {
		return i, true
	}
	k.within(cover.DiscShape(cover.CircleOf(record.Point, tuning.SamePlace)), func(i int32) {
		if k.statuses[i] == remembered {
			old, found = i, true
		}
	})
	return old, found
}

// within visits the records in a shape that are not known to have gone.
func (k *known) within(s *cover.Shape, visit func(int32)) {
	k.places.Search(&index.Search{Centre: s.Vector, Radius: s.Span(), Visit: func(i int32) {
		if k.statuses[i] != gone && s.Holds(k.points[i], k.places.Centre(i)) {
			visit(i)
		}
	}})
}

// nearest fills a buffer with the records nearest to a point, and leaves out those that have gone.
func (k *known) nearest(at r3.Vector, buffer []index.Neighbour) []index.Neighbour {
	return slices.DeleteFunc(k.places.Nearest(at, 2*sphere.Diameter, buffer), func(n index.Neighbour) bool { return k.statuses[n.Index] == gone })
}

// A turnover is the openings and closings expected for each remembered record.
type turnover struct {
	opened, closed float64
	// beyond is true if there are records outside the region, of which the earlier crawl kept none.
	beyond bool
}

// turnoverAt judges by the nearest answers, and leans towards all of them.
func (k *known) turnoverAt(at r3.Vector) turnover {
	var near news
	for _, answer := range k.answers.Nearest(at, 2*sphere.Diameter, make([]index.Neighbour, tuning.TurnoverAnswers)) {
		near.add(k.news[answer.Index])
	}
	rate := func(nearby, everywhere float64) float64 {
		usual := (everywhere + tuning.TurnoverPull*tuning.Turnover/2) / (k.all.checked + tuning.TurnoverPull)
		return (nearby + tuning.TurnoverPull*usual) / (near.checked + tuning.TurnoverPull)
	}
	return turnover{rate(near.opened, k.all.opened), rate(near.closed, k.all.closed), near.outside > 0}
}

// A load is the records on some area: those present, those remembered, and those expected outside the region.
type load struct{ present, remembered, unknown float64 }

func (l *load) add(other load) {
	*l = load{l.present + other.present, l.remembered + other.remembered, l.unknown + other.unknown}
}

func (k *known) loadOf(record int32) load {
	if k.statuses[record] == present {
		return load{present: 1}
	}
	return load{remembered: 1}
}

// chanceOfRoom is the chance that a load comes to fewer than k records. A logistic curve stands in for the normal's tail.
func (t turnover) chanceOfRoom(l load, k int) float64 {
	const logistic, sure = 1.7, 4
	room := float64(k) - 0.5 - l.present
	mean := l.remembered*(1+t.opened-t.closed) + l.unknown
	variance := (l.remembered+1)*(t.opened+t.closed) + l.unknown*(1+tuning.BeyondError*l.unknown)
	switch z := (room - mean) / math.Sqrt(variance); {
	case room < 0 || z < -sure:
		return 0
	case z > sure:
		return 1
	default:
		return 1 / (1 + math.Exp(-logistic*z))
	}
}
