package tiling

import (
	"math"
	"math/rand/v2"
	"strconv"
	"sync"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A world is a generated database with a region, a service and a prior. The forecast is trained on these alone.
type world struct {
	region *region.Region
	points []orb.Point
	limits oracle.Limits
	prior  *Prior
	random *rand.Rand
	// size is the region's longer side in metres.
	size float64
}

var townPrior = sync.OnceValue(func() *Prior {
	var places []Place
	for _, town := range atlas.Towns() {
		places = append(places, Place{town.Point, float64(town.Population)})
	}
	return TownPrior(places)
})

func (w *world) between(low, high float64) float64 { return low + (high-low)*w.random.Float64() }

func (w *world) logBetween(low, high float64) float64 {
	return low * math.Pow(high/low, w.random.Float64())
}

func (w *world) sometimes(share float64) bool { return w.random.Float64() < share }

func (w *world) logNormal(sigma float64) float64 { return math.Exp(sigma * w.random.NormFloat64()) }

// scatter moves p by a Gaussian step.
func (w *world) scatter(p orb.Point, metres float64) orb.Point {
	return sphere.Move(p, w.between(0, 2*math.Pi), metres*math.Sqrt(2*w.random.ExpFloat64()))
}

func (w *world) anywhere() orb.Point { return w.region.RandomPoint(w.random) }

func newWorld(seed uint64) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 1)), prior: townPrior()}
	w.limits.K = []int{1, 1, 2, 3, 5, 5, 10, 10, 20, 20, 20, 20, 25, 50, 50, 100, 300}[w.random.IntN(17)]
	n := int(min(float64(w.limits.K)*w.logBetween(300, 50000), 200000))
	switch kind := w.random.Float64(); {
	case kind < 0.45:
		w.place(w.logBetween(150e3, 25000e3))
		w.addShops(n)
	case kind < 0.53:
		w.place(w.logBetween(1000e3, 10000e3))
		w.addTowns()
	case kind < 0.72:
		w.place(w.logBetween(5e3, 60e3))
		w.addStreets(n)
	case kind < 0.84:
		w.place(w.logBetween(20e3, 3000e3))
		w.addCascade(n, w.between(0.1, 0.9))
	case kind < 0.95:
		w.place(w.logBetween(20e3, 3000e3))
		w.addClusters(n)
	default:
		w.place(w.logBetween(20e3, 1000e3))
		w.addEven(n)
	}
	w.addEven(3)
	if w.sometimes(0.2) {
		w.pileUp()
	}
	if w.sometimes(0.3) {
		w.limits.Radius = w.size * w.logBetween(0.004, 0.1)
	}
	switch kind := w.random.Float64(); {
	case kind < 0.3:
		w.prior = nil
	case kind < 0.4 && w.prior != nil:
		w.prior = w.earlierList()
	}
	return w
}

// place puts the region near a town.
func (w *world) place(size float64) {
	towns := atlas.Towns()
	town := towns[w.random.IntN(len(towns))]
	for float64(town.Population) < 20000 {
		town = towns[w.random.IntN(len(towns))]
	}
	centre := w.scatter(town.Point, size/6)
	height := size / sphere.MetresPerDegree * w.between(0.25, 0.5)
	width := min(size/sphere.MetresPerDegree/2/cosDegrees(centre[1]), 170)
	var err error
	w.size = size
	if w.sometimes(0.2) {
		w.region, err = region.Circle(centre, min(size/2, 9000e3))
	} else {
		w.region, err = region.Box(sphere.WrapLon(centre[0]-width), max(centre[1]-height, -90), sphere.WrapLon(centre[0]+width), min(centre[1]+height, 90))
	}
	if err != nil {
		panic(err)
	}
}

func (w *world) addEven(n int) {
	for range n {
		w.points = append(w.points, w.anywhere())
	}
}

// field returns a smooth random function of variance 1, with waves between two lengths.
func (w *world) field(shortest, longest float64) func(orb.Point) float64 {
	const waves = 24
	var terms [waves][4]float64
	for i := range terms {
		scale := 2 * math.Pi * sphere.Radius / w.logBetween(shortest, longest) / math.Sqrt(2)
		terms[i] = [4]float64{scale * w.random.NormFloat64(), scale * w.random.NormFloat64(), scale * w.random.NormFloat64(), w.between(0, 2*math.Pi)}
	}
	return func(p orb.Point) (sum float64) {
		v := sphere.Vector(p)
		for _, t := range terms {
			sum += math.Cos(t[0]*v.X + t[1]*v.Y + t[2]*v.Z + t[3])
		}
		return sum * math.Sqrt(2.0/waves)
	}
}

// share deals n records out by weights.
func (w *world) share(n int, weights []float64, deal func(i, count int)) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	for i, weight := range weights {
		count := 0
		for left := float64(n)*weight/total - w.random.ExpFloat64(); left > 0; left -= w.random.ExpFloat64() {
			count++
		}
		deal(i, count)
	}
}

// addShops follows population, loosely: by a power of it, with rich, poor and empty districts,
// high streets and malls, some shops far out in the country, and some towns that the prior lacks.
func (w *world) addShops(n int) {
	power, noise, regional := w.between(0.3, 1.25), w.between(0.2, 1), w.between(0.1, 1.3)
	wealth, border, emptyBelow := w.field(w.size/30, 2*w.size), w.field(w.size/2, 3*w.size), w.between(-2.5, 0.3)
	var towns []atlas.Town
	var weights []float64
	unknown, national, byCountry := w.logBetween(0.003, 0.15), w.between(0, 1.5), map[string]float64{}
	for _, town := range atlas.Towns() {
		if !w.region.Contains(town.Point) || border(town.Point) < emptyBelow {
			continue
		}
		if w.sometimes(unknown) {
			town.Point, town.Population = w.scatter(town.Point, 20e3), min(town.Population, 200000)
		}
		if byCountry[town.Country] == 0 {
			byCountry[town.Country] = w.logNormal(national)
		}
		town.Population = max(town.Population, 500)
		towns = append(towns, town)
		weights = append(weights, math.Pow(float64(town.Population), power)*w.logNormal(noise)*math.Exp(regional*wealth(town.Point))*byCountry[town.Country])
	}
	if len(towns) < 20 {
		w.addClusters(n)
		return
	}
	sprawl, inCentre, inMalls, rural := w.logBetween(0.4, 1.8), w.between(0, 0.4), w.between(0, 0.6), w.logBetween(0.02, 0.9)
	ruralRange := w.logBetween(3e3, 60e3)
	w.share(n, weights, func(i, count int) {
		radius := sprawl * w.logNormal(0.3) * math.Sqrt(float64(towns[i].Population)/2500e-6/math.Pi)
		centre := w.scatter(towns[i].Point, 200+0.15*radius)
		var malls []orb.Point
		for range count {
			var p orb.Point
			switch {
			case w.sometimes(rural):
				p = w.scatter(centre, ruralRange*w.logNormal(0.5))
			case w.sometimes(inCentre):
				p = w.scatter(centre, 0.15*radius*w.logNormal(0.6))
			case len(malls) > 0 && w.sometimes(inMalls):
				p = w.scatter(malls[w.random.IntN(len(malls))], 250*w.logNormal(0.8))
			default:
				p = w.scatter(centre, radius*w.logNormal(0.4))
				malls = append(malls, p)
			}
			w.points = append(w.points, p)
		}
	})
}

// addTowns uses the towns themselves, and so must do without the prior that is made of them.
func (w *world) addTowns() {
	least := int(w.logBetween(300, 10000))
	for _, town := range atlas.Towns() {
		if town.Population > least {
			w.points = append(w.points, town.Point)
		}
	}
	w.prior = nil
}

// addStreets lines the blocks of a street grid, between water and parks.
func (w *world) addStreets(n int) {
	land, waterBelow := w.field(w.size/4, 2*w.size), w.between(-1.8, 0.4)
	parks, district := w.field(w.size/40, w.size/8), w.field(w.size/30, w.size)
	contrast, noise, perBlock := w.between(0.1, 1.2), w.between(0.2, 1.2), w.logBetween(2, 25)
	block := math.Sqrt(w.region.Area()/float64(n)*perBlock*2) / sphere.MetresPerDegree
	bound := w.region.Bound()
	width := block / cosDegrees(bound.Min[1]) * w.between(1, 2)
	var streets [][2]orb.Point
	var weights []float64
	for lat := bound.Min[1]; lat < bound.Max[1]; lat += block {
		for lon := bound.Min[0]; lon < bound.Max[0]; lon += width {
			if from := (orb.Point{lon, lat}); land(from) > waterBelow && parks(from) > -1.4 {
				weight := math.Exp(contrast * district(from))
				streets = append(streets, [2]orb.Point{from, {lon + width, lat}}, [2]orb.Point{from, {lon, lat + block}})
				weights = append(weights, weight*w.logNormal(noise), weight*w.logNormal(noise)*block/width)
			}
		}
	}
	w.share(n, weights, func(i, count int) {
		from, to := streets[i][0], streets[i][1]
		for j := range count {
			along := (float64(j) + w.random.Float64()) / float64(count)
			p := orb.Point{from[0] + along*(to[0]-from[0]), from[1] + along*(to[1]-from[1])}
			w.points = append(w.points, w.scatter(p, 0.05*block*sphere.MetresPerDegree))
		}
	})
}

// addCascade splits the records among four nearby spots by random shares, again and again at half the scale.
func (w *world) addCascade(n int, sigma float64) {
	var descend func(centre orb.Point, size float64, n int)
	descend = func(centre orb.Point, size float64, n int) {
		if n <= 2 || size < 5 {
			for range n {
				w.points = append(w.points, w.scatter(centre, size/3))
			}
			return
		}
		weights := []float64{w.logNormal(sigma), w.logNormal(sigma), w.logNormal(sigma), w.logNormal(sigma)}
		w.share(n, weights, func(i, count int) {
			descend(w.scatter(sphere.Move(centre, (float64(i)+0.5)*math.Pi/2, size*0.354), size/12), size/2, count)
		})
	}
	descend(wrapped(w.region.Bound().Center()), w.size, n)
}

// addClusters makes blobs and fault lines of very unequal weight, over a thin background.
func (w *world) addClusters(n int) {
	background := int(float64(n) * w.logBetween(0.003, 0.5))
	w.addEven(background)
	weights := make([]float64, int(w.logBetween(20, float64(n)/5+21)))
	tail, stretch := w.between(0.3, 1.8), w.logBetween(0.3, 12)
	for i := range weights {
		weights[i] = w.logNormal(tail)
	}
	width := w.size / math.Sqrt(float64(len(weights))) * w.logBetween(0.02, 0.3)
	w.share(n-background, weights, func(i, count int) {
		centre, bearing := w.anywhere(), w.between(0, math.Pi)
		sigma := width * w.logNormal(0.5) * math.Pow(weights[i], 0.3) / math.Sqrt(1+stretch)
		for range count {
			w.points = append(w.points, w.scatter(sphere.Move(centre, bearing, stretch*sigma*w.random.NormFloat64()), sigma*w.logNormal(0.4)))
		}
	})
}

// pileUp moves records onto earlier ones, as geocoding to a postcode does.
func (w *world) pileUp() {
	share := min(w.between(0.05, 0.7), 1-4/float64(w.limits.K))
	for i := 1; i < len(w.points); i++ {
		if w.sometimes(share) {
			w.points[i] = w.points[i-1]
		}
	}
}

// earlierList is a prior made of some of the records, perhaps blurred, with some that have gone.
func (w *world) earlierList() *Prior {
	kept, blur := 1-w.logBetween(0.03, 0.9), 0.0
	if w.sometimes(0.5) {
		blur = w.size * w.logBetween(0.0001, 0.02)
	}
	var places []Place
	for _, p := range w.points {
		if w.sometimes(kept) {
			places = append(places, Place{w.scatter(p, blur), 1})
		}
		if w.sometimes(0.05) {
			places = append(places, Place{w.scatter(p, w.size/200), 1})
		}
	}
	return PointPrior(places)
}

func (w *world) records() []oracle.Record {
	records := make([]oracle.Record, len(w.points))
	for i, p := range w.points {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: p}
	}
	return records
}
