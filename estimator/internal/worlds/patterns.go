package worlds

import (
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/peaks"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// AddEven spreads n records evenly.
func (w *World) AddEven(n int) {
	for range n {
		w.Points = append(w.Points, w.anywhere())
	}
}

// field returns a smooth random function of variance 1, with waves between two lengths.
func (w *World) field(shortest, longest float64) func(orb.Point) float64 {
	const waves = 24
	var terms [waves][4]float64
	for i := range terms {
		scale := 2 * math.Pi * sphere.Radius / w.LogBetween(shortest, longest) / math.Sqrt(2)
		terms[i] = [4]float64{scale * w.Random.NormFloat64(), scale * w.Random.NormFloat64(), scale * w.Random.NormFloat64(), w.Between(0, 2*math.Pi)}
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
func (w *World) share(n int, weights []float64, deal func(i, count int)) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	for i, weight := range weights {
		count := 0
		for left := float64(n)*weight/total - w.Random.ExpFloat64(); left > 0; left -= w.Random.ExpFloat64() {
			count++
		}
		deal(i, count)
	}
}

// addShops follows population, loosely: by a power of it, with rich, poor and empty districts,
// high streets and malls, some shops far out in the country, and some towns that the prior lacks.
func (w *World) addShops(n int) {
	power, noise, regional := w.Between(0.3, 1.25), w.Between(0.2, 1), w.Between(0.1, 1.3)
	wealth, border, emptyBelow := w.field(w.size/30, 2*w.size), w.field(w.size/2, 3*w.size), w.Between(-2.5, 0.3)
	var towns []atlas.Town
	var weights []float64
	unknown, national, byCountry := w.LogBetween(0.003, 0.15), w.Between(0, 1.5), map[string]float64{}
	for _, town := range atlas.Towns() {
		if !w.Region.Contains(town.Point) || border(town.Point) < emptyBelow {
			continue
		}
		if w.Sometimes(unknown) {
			town.Point, town.Population = w.Scatter(town.Point, 20e3), min(town.Population, 200000)
		}
		if byCountry[town.Country] == 0 {
			byCountry[town.Country] = w.logNormal(national)
		}
		town.Population = max(town.Population, 500)
		towns = append(towns, town)
		weights = append(weights, math.Pow(float64(town.Population), power)*w.logNormal(noise)*math.Exp(regional*wealth(town.Point))*byCountry[town.Country])
	}
	if len(towns) < 20 {
		w.AddClusters(n)
		return
	}
	sprawl, inCentre, inMalls, rural := w.LogBetween(0.4, 1.8), w.Between(0, 0.4), w.Between(0, 0.6), w.LogBetween(0.02, 0.9)
	ruralRange := w.LogBetween(3e3, 60e3)
	w.share(n, weights, func(i, count int) {
		radius := sprawl * w.logNormal(0.3) * math.Sqrt(float64(towns[i].Population)/2500e-6/math.Pi)
		centre := w.Scatter(towns[i].Point, 200+0.15*radius)
		var malls []orb.Point
		for range count {
			var p orb.Point
			switch {
			case w.Sometimes(rural):
				p = w.Scatter(centre, ruralRange*w.logNormal(0.5))
			case w.Sometimes(inCentre):
				p = w.Scatter(centre, 0.15*radius*w.logNormal(0.6))
			case len(malls) > 0 && w.Sometimes(inMalls):
				p = w.Scatter(malls[w.Random.IntN(len(malls))], 250*w.logNormal(0.8))
			default:
				p = w.Scatter(centre, radius*w.logNormal(0.4))
				malls = append(malls, p)
			}
			w.Points = append(w.Points, p)
		}
	})
}

// addTowns uses the towns themselves, and so must do without the prior that is made of them.
func (w *World) addTowns() {
	least := int(w.LogBetween(300, 10000))
	for _, town := range atlas.Towns() {
		if town.Population > least {
			w.Points = append(w.Points, town.Point)
		}
	}
	w.Prior = nil
}

// addStreets lines the blocks of a street grid, between water and parks.
func (w *World) addStreets(n int) {
	land, waterBelow := w.field(w.size/4, 2*w.size), w.Between(-1.8, 0.4)
	parks, district := w.field(w.size/40, w.size/8), w.field(w.size/30, w.size)
	contrast, noise, perBlock := w.Between(0.1, 1.2), w.Between(0.2, 1.2), w.LogBetween(2, 25)
	block := math.Sqrt(w.Region.Area()/float64(n)*perBlock*2) / sphere.MetresPerDegree
	bound := w.Region.Bound()
	width := block / math.Cos(bound.Min[1]*sphere.Degree) * w.Between(1, 2)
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
			along := (float64(j) + w.Random.Float64()) / float64(count)
			p := orb.Point{from[0] + along*(to[0]-from[0]), from[1] + along*(to[1]-from[1])}
			w.Points = append(w.Points, w.Scatter(p, 0.05*block*sphere.MetresPerDegree))
		}
	})
}

// addCascade splits the records among four nearby spots by random shares, again and again at half the scale.
func (w *World) addCascade(n int, sigma float64) {
	var descend func(centre orb.Point, size float64, n int)
	descend = func(centre orb.Point, size float64, n int) {
		if n <= 2 || size < 5 {
			for range n {
				w.Points = append(w.Points, w.Scatter(centre, size/3))
			}
			return
		}
		weights := []float64{w.logNormal(sigma), w.logNormal(sigma), w.logNormal(sigma), w.logNormal(sigma)}
		w.share(n, weights, func(i, count int) {
			descend(w.Scatter(sphere.Move(centre, (float64(i)+0.5)*math.Pi/2, size*0.354), size/12), size/2, count)
		})
	}
	descend(cover.Wrapped(w.Region.Bound().Center()), w.size, n)
}

// AddClusters makes blobs and fault lines of very unequal weight, over a thin background.
func (w *World) AddClusters(n int) {
	background := int(float64(n) * w.LogBetween(0.003, 0.5))
	w.AddEven(background)
	weights := make([]float64, int(w.LogBetween(20, float64(n)/5+21)))
	tail, stretch := w.Between(0.3, 1.8), w.LogBetween(0.3, 12)
	for i := range weights {
		weights[i] = w.logNormal(tail)
	}
	width := w.size / math.Sqrt(float64(len(weights))) * w.LogBetween(0.02, 0.3)
	w.share(n-background, weights, func(i, count int) {
		centre, bearing := w.anywhere(), w.Between(0, math.Pi)
		sigma := width * w.logNormal(0.5) * math.Pow(weights[i], 0.3) / math.Sqrt(1+stretch)
		for range count {
			w.Points = append(w.Points, w.Scatter(sphere.Move(centre, bearing, stretch*sigma*w.Random.NormFloat64()), sigma*w.logNormal(0.4)))
		}
	})
}

// AddPeaks puts a share of n records in a range of steep towns, and the rest evenly.
func (w *World) AddPeaks(n int, share float64, towns peaks.Range) {
	inTowns, draw := int(share*float64(n)), towns.Settle(w.anywhere, w.Random)
	for range inTowns {
		w.Points = append(w.Points, draw())
	}
	w.AddEven(n - inTowns)
}

// addAnyPeaks makes towns of a random number, shape and steepness, over a background that is even or rolling, or follows people.
func (w *World) addAnyPeaks(n int) {
	background := int(float64(n) * w.Between(0.05, 0.8))
	// A town's width is set against that of an answer out on the plain.
	reach := math.Sqrt(w.Region.Area() / math.Pi * float64(w.Limits.K) / float64(background))
	profiles := slices.Sorted(maps.Keys(peaks.Profiles))
	towns := peaks.Range{
		Towns: int(w.LogBetween(8, 9+min(float64(n-background)/float64(2*w.Limits.K), 1000))), Fall: w.Between(0.5, 1.3),
		Width: reach * w.LogBetween(0.015, 0.6), Growth: w.Between(0.15, 0.5),
		Profile: profiles[w.Random.IntN(len(profiles))], Stretch: max(w.LogBetween(0.3, 4), 1),
	}
	if w.Sometimes(0.3) {
		towns.Profile = "exponential"
	}
	w.AddPeaks(n-background, 1, towns)
	switch kind := w.Random.Float64(); {
	case kind < 0.5:
		w.AddEven(background)
	case kind < 0.75:
		w.addCascade(background, w.Between(0.05, 0.4))
	default:
		w.addShops(background)
	}
}
