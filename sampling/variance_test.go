package sampling

import (
	"math"
	"testing"
)

// The formulas here are Cochran's, worked by hand for sales of 1, 3, 4 and 8.
func TestVarianceMatchesTextbook(t *testing.T) {
	rows := func(weights [4]float64, strata [4]string, clusters [4]int) (r []Row[shop]) {
		for i, sales := range []float64{1, 3, 4, 8} {
			r = append(r, Row[shop]{Data: shop{sales: sales}, Weight: weights[i], Stratum: strata[i], Cluster: clusters[i]})
		}
		return r
	}
	equal := rows([4]float64{5, 5, 5, 5}, [4]string{}, [4]int{})
	const s2 = 26.0 / 3
	for _, c := range []struct {
		sample Sample[shop]
		want   float64
	}{
		{Sample[shop]{Design: SRS, Rows: equal}, 20 * 20 * (1 - 0.2) * s2 / 4},
		{Sample[shop]{Design: SRSWR, Rows: equal}, 20 * 20 * s2 / 4},
		{Sample[shop]{Design: Bernoulli, Rows: equal}, (1 - 0.2) / (0.2 * 0.2) * (1 + 9 + 16 + 64)},
		// Strata of 10 and 4 rows, with variances of 2 and 8.
		{Sample[shop]{Design: Stratified, Rows: rows([4]float64{5, 5, 2, 2}, [4]string{"a", "a", "b", "b"}, [4]int{})},
			10*10*0.8*2/2 + 4*4*0.5*8/2},
		// Two clusters of six, with 4 and 10 rows, whose estimated totals are 8 and 60.
		{Sample[shop]{Design: Cluster, Clusters: 6, Rows: rows([4]float64{6, 6, 15, 15}, [4]string{}, [4]int{1, 1, 2, 2})},
			6*6*(1-2.0/6)*(52*52/2)/2 + 3*(4*4*0.5*2/2+10*10*0.8*8/2)},
		// One certain row, and three draws that found 35, 40 and nothing.
		{Sample[shop]{Design: Spatial, Clusters: 3, Rows: rows([4]float64{1, 5, 5, 5}, [4]string{}, [4]int{0, 1, 1, 3})},
			3.0 / 2 * (10*10 + 15*15 + 25*25)},
		// A mean of 4, times a count of 20 that is itself uncertain by 3.
		{Sample[shop]{Design: Uniform, CountStdErr: 3, Rows: equal}, 20*20*(1-0.2)*s2/4 + 4*4*3*3},
	} {
		got := mustEstimate(t, &c.sample, salesQuery).Estimates[0].StdErr
		if !(math.Abs(got*got/c.want-1) < 1e-12) {
			t.Errorf("%s: the variance is %v, want %v", c.sample.Design, got*got, c.want)
		}
	}
}

func lognormalShops(n int) (shops []shop, sales float64) {
	random, shops := seeded(-2), make([]shop, n)
	for i := range shops {
		shops[i].sales = math.Exp(random.NormFloat64())
		sales += shops[i].sales
	}
	return shops, sales
}

func TestSkewedDataIsStillCovered(t *testing.T) {
	shops, truth := lognormalShops(5000)
	var lengthened, plain trial
	for seed := range 2000 {
		e := mustEstimate(t, mustDraw(t, shops, Plan[shop]{Design: SRS, N: 60, Population: len(shops)}, seed), salesQuery).Estimates[0]
		lengthened.add(e, truth)
		e.Low, e.High = e.Value-2.001*e.StdErr, e.Value+2.001*e.StdErr
		plain.add(e, truth)
	}
	t.Logf("coverage is %.1f%%, and Student's %.1f%%", lengthened.coverage(), plain.coverage())
	if lengthened.coverage() < max(92, plain.coverage()+1) {
		t.Error("lengthening the interval did not restore its coverage")
	}
}
