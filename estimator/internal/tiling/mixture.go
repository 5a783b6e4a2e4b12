package tiling

import "math"

// A mixture is the run's broad picture of density: a rate for each layer of the
// prior and one for bare area, fitted to the answers so far.
type mixture struct {
	rate  [layers + 1]float64
	total masses // over the region

	// sharing is the sum, over records, of the number on the same point.
	sharing float64
	// The rest describe the data as a whole, for the forecast.
	// gain is how much better than bare area the mixture places records within a disc, in nats a record.
	gain float64
	// clumping is the variance of sector counts within a disc, relative to Poisson's.
	clumping float64
	// spread is the standard deviation, over discs, of log(found/expected).
	spread float64
	// townShare is the part of the expected records that is put down to the prior's places, and not to bare land or area.
	townShare float64
}

func (m *mixture) expect(mass *masses) (count float64) {
	for i, x := range mass {
		count += m.rate[i] * float64(x)
	}
	return count
}

func (m *mixture) price(d *disc) {
	d.base = 0
	for i := range d.sectors {
		base := m.expect(&d.sectors[i].mass)
		d.sectors[i].base = float32(base)
		d.base += base
	}
}

// evenShare is the part of the records that a layer is thought to explain before any answer.
func (m *mixture) evenShare(layer int) float64 {
	if layer == layers {
		return 0.4
	}
	return 0.6 / layers
}

func (m *mixture) start(records float64) {
	for i, total := range m.total {
		if total > 0 {
			m.rate[i] = records * m.evenShare(i) / float64(total)
		}
	}
}

// fit runs expectation-maximisation from the present rates. Each disc gets its own
// gamma-distributed factor, so that rich and poor districts do not pass for a layer's effect.
func (m *mixture) fit(discs []*disc, k int) {
	const (
		maxDiscs   = 1000
		iterations = 12
		// pull is the number of records that the even shares count for.
		pull = 3
	)
	// Answers of one or two records cannot tell a district's factor from chance, so it gets more room.
	shape := min(0.5+0.15*float64(k), 2)
	stride := 1 + len(discs)/maxDiscs
	for range iterations {
		var found, exposed [layers + 1]float64
		for i := 0; i < len(discs); i += stride {
			d := discs[i]
			m.price(d)
			factor := (shape + d.count) / (shape + d.base)
			for j := range d.sectors {
				sec := &d.sectors[j]
				perBase := float64(sec.count) / max(float64(sec.base), 1e-30)
				for layer, mass := range sec.mass {
					found[layer] += perBase * float64(mass)
					exposed[layer] += factor * float64(mass)
				}
			}
		}
		records := m.expect(&m.total)
		for layer, total := range m.total {
			if total > 0 {
				share := m.evenShare(layer)
				m.rate[layer] = (m.rate[layer]*found[layer] + pull*share) / (exposed[layer] + pull*float64(total)/records)
			}
		}
		m.rescale(discs, stride, shape)
	}
	for _, d := range discs {
		m.price(d)
	}
	m.describe(discs, stride)
}

// rescale moves all rates together, which the discs' own factors make slow in plain EM.
func (m *mixture) rescale(discs []*disc, stride int, shape float64) {
	found, expected := 0.5, 0.5
	for i := 0; i < len(discs); i += stride {
		d := discs[i]
		found += d.count / (shape + d.base)
		expected += d.base / (shape + d.base)
	}
	for layer := range m.rate {
		m.rate[layer] *= math.Sqrt(found / expected)
	}
}

func (m *mixture) describe(discs []*disc, stride int) {
	var gain, records, chi2, df float64
	var ratios moments
	for i := 0; i < len(discs); i += stride {
		d := discs[i]
		if d.area == 0 {
			continue
		}
		ratios.add(math.Log((d.count+0.5)/(d.base+0.5)), 1)
		if d.count == 0 {
			continue
		}
		records += d.count
		for _, sec := range d.sectors {
			n, share := float64(sec.count), float64(sec.base)/d.base
			if n > 0 {
				gain += n * math.Log(share*d.area/sec.mass.area())
			}
			chi2 += square(n-share*d.count) / (share*d.count + 0.5)
			df += share * (1 - share) * d.count / (share*d.count + 0.5)
		}
	}
	m.gain, m.clumping, m.spread = gain/(records+20), (chi2+10)/(df+5), ratios.deviation()
	m.townShare = 1 - (m.rate[layers]*m.total.area()+m.rate[layers-1]*float64(m.total[layers-1]))/m.expect(&m.total)
}

// moments accumulates a weighted mean and standard deviation.
type moments struct{ weight, sum, sum2 float64 }

func (m *moments) add(x, weight float64) {
	m.weight += weight
	m.sum += weight * x
	m.sum2 += weight * x * x
}

func (m *moments) mean() float64 { return m.sum / max(m.weight, 1e-300) }

func (m *moments) deviation() float64 {
	return math.Sqrt(max(m.sum2/max(m.weight, 1e-300)-square(m.mean()), 0))
}
