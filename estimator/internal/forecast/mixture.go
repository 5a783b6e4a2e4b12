package forecast

import (
	"math"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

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
		return tuning.AreaShare
	}
	return tuning.LayerShare / layers
}

func (m *mixture) start(records float64) {
	m.clumping = tuning.StartClumping
	for i, total := range m.total {
		if total > 0 {
			m.rate[i] = records * m.evenShare(i) / float64(total)
		}
	}
}

// fit runs expectation-maximisation from the present rates. Each disc gets its own
// gamma-distributed factor, so that rich and poor districts do not pass for a layer's effect.
func (m *mixture) fit(discs []*disc, fulls []*fullAnswer, k int) {
	shape := min(tuning.DistrictShape+tuning.DistrictShapePerK*float64(k), tuning.MostDistrictShape)
	stride := 1 + max(len(discs), len(fulls))/tuning.FitDiscs
	for range tuning.FitRounds {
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
				m.rate[layer] = (m.rate[layer]*found[layer] + tuning.FitPull*share) / (exposed[layer] + tuning.FitPull*float64(total)/records)
			}
		}
		m.rescale(discs, fulls, stride, shape)
	}
	for _, d := range discs {
		m.price(d)
	}
	m.describe(discs, stride)
}

// rescale moves all rates together, which the discs' own factors make slow in plain EM.
// Full answers count here alone, since the hidden order may put their records anywhere.
func (m *mixture) rescale(discs []*disc, fulls []*fullAnswer, stride int, shape float64) {
	found, expected := 0.5, 0.5 // Half a record keeps an empty run's rates above zero.
	for i := 0; i < len(discs); i += stride {
		d := discs[i]
		found += d.count / (shape + d.base)
		expected += d.base / (shape + d.base)
	}
	for i := 0; i < len(fulls); i += stride {
		base := m.expect(&fulls[i].mass)
		if base < tuning.FullAnyway*fulls[i].count {
			found += fulls[i].imputed(base) / (shape + base)
			expected += base / (shape + base)
		}
	}
	for layer := range m.rate {
		m.rate[layer] *= math.Sqrt(found / expected)
	}
}

// describe sets the figures for the data as a whole. Half a record is added to every count, so that none is zero.
func (m *mixture) describe(discs []*disc, stride int) {
	var gain, records, chi2, df float64
	var ratios Moments
	for i := 0; i < len(discs); i += stride {
		d := discs[i]
		if d.area == 0 {
			continue
		}
		ratios.Add(math.Log((d.count+0.5)/(d.base+0.5)), 1)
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
	m.gain, m.spread = gain/(records+tuning.GainPull), ratios.Deviation()
	m.clumping = (chi2 + tuning.StartClumping*tuning.ClumpingPull) / (df + tuning.ClumpingPull)
	m.townShare = 1 - (m.rate[layers]*m.total.area()+m.rate[layers-1]*float64(m.total[layers-1]))/m.expect(&m.total)
}
