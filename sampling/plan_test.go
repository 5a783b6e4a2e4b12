package sampling

import (
	"iter"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// A shop is a row of the tables that these tests sample.
type shop struct {
	id           int
	area, sales  float64
	region, town string
	open         bool
}

func areaOf(s shop) float64  { return s.area }
func salesOf(s shop) float64 { return s.sales }
func regionOf(s shop) string { return s.region }
func townOf(s shop) string   { return s.town }

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 6)) }

// makeShops returns skewed sales that follow floor area, and differ by region and by town.
func makeShops(n int) []shop {
	random := seeded(-1)
	shops := make([]shop, n)
	for i := range shops {
		region, town := min(random.IntN(6), 2), int(float64(n/10)*math.Sqrt(random.Float64()))
		area := math.Exp(0.4*random.NormFloat64()) * []float64{300, 120, 50}[region]
		sales := area * math.Exp(0.3*random.NormFloat64()) * (1 + float64(town%5)/5)
		shops[i] = shop{i, area, sales, strconv.Itoa(region), strconv.Itoa(town), random.Float64() < 0.3}
	}
	return shops
}

var salesQuery = Query[shop]{
	Measures: []Measure{{"sum(sales)", Sum}},
	Terms: func(s shop, terms []Term) error {
		terms[0] = Term{s.sales, 1}
		return nil
	},
}

// plans returns a plan for every design, of about n rows.
func plans(n int, precision float64) map[string]Plan[shop] {
	return map[string]Plan[shop]{
		"srs":          {Design: SRS, N: n},
		"srswr":        {Design: SRSWR, N: n},
		"reservoir":    {Design: Reservoir, N: n},
		"bernoulli":    {Design: Bernoulli, N: n},
		"poisson":      {Design: Poisson, N: n, Value: areaOf},
		"weighted":     {Design: Weighted, N: n, Value: areaOf},
		"proportional": {Design: Stratified, N: n, Group: regionOf},
		"neyman":       {Design: Stratified, N: n, Group: regionOf, Value: salesOf},
		"cluster":      {Design: Cluster, N: n, Group: townOf, Clusters: n / 4},
		"systematic":   {Design: Systematic, N: n},
		"two-stage":    {Design: TwoStage, N: n / 2, Precision: precision, Query: salesQuery},
		"sequential":   {Design: Sequential, Precision: precision, Query: salesQuery},
		"cv-adaptive":  {Design: CVAdaptive, Value: func(s shop) float64 { return s.sales + 400 }},
	}
}

func mustDraw[T any](t testing.TB, rows []T, plan Plan[T], seed int) *Sample[T] {
	t.Helper()
	sample, err := Draw(slices.Values(rows), plan, seeded(seed))
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	return sample
}

// If weights are inverse probabilities, each row's weight averages 1 over the seeds, counting 0 when it is not drawn.
// With a fixed weight, a row's term below is the usual (observed - expected)² / variance.
func TestInclusionMatchesStatedProbabilities(t *testing.T) {
	const seeds, leastP = 2000, 0.001
	shops := makeShops(120)
	shops[7].area *= 30 // A row that the unequal designs must take for certain.
	for name, plan := range plans(24, 0.1) {
		t.Run(name, func(t *testing.T) {
			weights := make([]spread, len(shops))
			for seed := range seeds {
				drawn := make([]float64, len(shops))
				for _, row := range mustDraw(t, shops, plan, seed).Rows {
					drawn[row.Data.id] += row.Weight
				}
				for i, weight := range drawn {
					weights[i].add(weight)
				}
			}
			statistic, freedom := 0.0, 0.0
			for i, w := range weights {
				if w.deviation() > 0 {
					statistic, freedom = statistic+math.Pow((w.mean-1)/w.deviation(), 2)*seeds, freedom+1
				} else if w.mean != 1 {
					t.Errorf("row %d always has the weight %v", i, w.mean)
				}
			}
			// Rows of one cluster, or a step apart, come together. That widens the statistic as if there were fewer.
			together := max(map[Design]float64{Systematic: 24, Cluster: 2}[plan.Design], 1)
			p := distuv.ChiSquared{K: freedom / together}.Survival(statistic / together)
			t.Logf("chi-squared %.0f on %.0f rows, p = %.3f", statistic, freedom, p)
			if !(p >= leastP) {
				t.Errorf("p = %v, want at least %v", p, leastP)
			}
		})
	}
}

func TestSeedFixesSample(t *testing.T) {
	shops := makeShops(400)
	for name, plan := range plans(40, 0.1) {
		first, again, other := mustDraw(t, shops, plan, 1), mustDraw(t, shops, plan, 1), mustDraw(t, shops, plan, 2)
		if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) {
			t.Errorf("%s: the sample does not follow the seed", name)
		}
		if !slices.IsSortedFunc(first.Rows, func(a, b Row[shop]) int { return a.Data.id - b.Data.id }) {
			t.Errorf("%s: the rows are out of order", name)
		}
	}
}

func countPasses(shops []shop, passes *int) iter.Seq[shop] {
	return func(yield func(shop) bool) {
		*passes++
		slices.Values(shops)(yield)
	}
}

func TestOnePassTellsTheTruth(t *testing.T) {
	shops := makeShops(400)
	for name, plan := range plans(40, 0.1) {
		for _, variant := range []struct {
			population, n int
			fraction      float64
		}{{0, 40, 0}, {400, 40, 0}, {0, 0, 0.1}, {400, 0, 0.1}} {
			plan.Population, plan.N, plan.Fraction = variant.population, variant.n, variant.fraction
			passes := 0
			if _, err := Draw(countPasses(shops, &passes), plan, seeded(1)); err != nil {
				t.Fatal(name, err)
			}
			if plan.OnePass() && passes != 1 {
				t.Errorf("%s, %+v: promised one pass and made %d", name, variant, passes)
			}
		}
	}
}

func TestTinyTables(t *testing.T) {
	for name, plan := range plans(40, 0.1) {
		for size := range 4 {
			shops := makeShops(40)[:size]
			result, err := mustDraw(t, shops, plan, 1).Estimate(salesQuery)
			if err != nil {
				t.Fatal(name, size, err)
			}
			want := 0.0
			for _, s := range shops {
				want += s.sales
			}
			partial := plan.Design == SRSWR && size > 0 || plan.Design == CVAdaptive && size > 2
			if got := result.Estimates[0]; got.Exact == partial || got.Exact && got.Value != want {
				t.Errorf("%s of %d rows: got %+v for a total of %v", name, size, got, want)
			}
		}
	}
}

func TestBadPlans(t *testing.T) {
	constant := func(x float64) func(shop) float64 { return func(shop) float64 { return x } }
	for want, plan := range map[string]Plan[shop]{
		"unknown design":               {Design: Spatial, N: 1},
		"cannot be negative":           {Design: SRS, N: -1},
		"fraction is NaN":              {Design: SRS, Fraction: math.NaN()},
		"not both":                     {Design: SRS, N: 1, Fraction: 0.5},
		"rows or a fraction":           {Design: Reservoir},
		"number of clusters":           {Design: Cluster, Group: townOf},
		"a value for each row":         {Design: Weighted, N: 1},
		"a group for each row":         {Design: Stratified, N: 1},
		"needs a precision":            {Design: Sequential},
		"no measures":                  {Design: TwoStage, Precision: 0.1},
		"expected 7 rows but read 100": {Design: SRS, N: 1, Population: 7},
		"at least 6 rows":              {Design: Stratified, N: 5, Group: regionOf},
		"at least 10 rows":             {Design: Cluster, N: 9, Clusters: 5, Group: townOf},
		"has the probability 2":        {Design: Poisson, Value: constant(2)},
		"no row can be drawn":          {Design: Weighted, N: 1, Value: constant(0)},
		"more than a number can hold":  {Design: Weighted, N: 1, Value: constant(1e308)},
		"no row has a value":           {Design: CVAdaptive, Value: constant(math.NaN())},
		"more than the limit":          {Design: SRSWR, N: maxDraws + 1},
	} {
		if _, err := Draw(slices.Values(makeShops(100)), plan, seeded(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTableThatGrowsIsRefused(t *testing.T) {
	shops := makeShops(400)
	for name, plan := range plans(40, 0.1) {
		if plan.OnePass() || plan.Design == Sequential {
			continue
		}
		size := 300
		growing := func(yield func(shop) bool) {
			size += 10
			slices.Values(shops[:size])(yield)
		}
		if _, err := Draw(growing, plan, seeded(1)); err == nil || !strings.Contains(err.Error(), "changed between passes") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
