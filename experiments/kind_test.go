package experiments

import (
	"database/sql"
	"fmt"
	"math"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// smallWorld returns a region, and the records that `generate: even` with seed 1 puts in it.
func smallWorld(t *testing.T, limits oracle.Limits) (*region.Region, []oracle.Record, oracle.Oracle) {
	t.Helper()
	area, err := region.Box(10, 40, 11, 41)
	must(t, err)
	records := (&dataSet{generate: "even", records: 2000, seed: 1}).scatter(area)
	o, err := oracle.NewMemory(records, limits)
	must(t, err)
	return area, records, o
}

func TestTruthByHand(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "d.csv", "id,lat,lon,x,open\na,0.1,0.2,1,yes\nb,0.5,0.7,,yes\nc,0.8,0.3,4,yes\nd,0.9,0.9,16,no\ne,5,5,64,yes\n")
	_, out := runText(t, folder, `
seeds: 7..7
data: {d: {file: d.csv, region: "0,0,1,1"}}
cases: [{name: c, data: d, prior: none, sum: x, avg: x, share: x > 2, where: open == "yes"}]`, Options{})
	row := readRowsOf(t, out, resultsName)[0]
	for name, want := range map[string]string{"count": "3", "sum(x)": "5", "avg(x)": "2.5", "share(x > 2)": "0.5"} {
		if row[name] != want || row[name+"_truth"] != want {
			t.Errorf("%s is %s and its truth %s, want %s", name, row[name], row[name+"_truth"], want)
		}
	}
}

func TestARunIsWhatTheEstimatorGives(t *testing.T) {
	area, records, o := smallWorld(t, oracle.Limits{K: 7, Radius: 30_000})
	options := estimator.Options{Budget: 90, Precision: 0.4, Confidence: 0.8, Seed: 12}
	for _, r := range records {
		options.Prior = append(options.Prior, estimator.PriorPoint{Point: orb.Point{r.Point.Lon() + 0.5, r.Point.Lat() - 0.25}, Weight: 1})
	}
	want, err := estimator.Estimate(t.Context(), o, area, options)
	must(t, err)
	_, out := runText(t, t.TempDir(), `
seeds: 11..12
data: {d: {generate: even, records: 2000, region: "10,40,11,41"}}
cases: [{name: c, data: d, k: 7, radius: 30km, prior: "shift:0.25S0.5E", budget: 90, precision: 40%, confidence: 0.8}]`, Options{})
	row, count := readRowsOf(t, out, resultsName)[1], want.Estimates[0]
	if row["calls"] != fmt.Sprint(want.Calls) || row["count"] != cell(count.Value, -1) || row["count_low"] != cell(count.Low, -1) {
		t.Errorf("got %v, want %+v in %d calls", row, count, want.Calls)
	}
}

func TestASampleOfTheDataIsAPrior(t *testing.T) {
	area, records, o := smallWorld(t, oracle.Limits{K: 20})
	options := estimator.Options{Budget: 40, Seed: 3}
	for _, r := range records {
		options.Prior = append(options.Prior, estimator.PriorPoint{Point: r.Point, Weight: 1})
	}
	want, err := estimator.Estimate(t.Context(), o, area, options)
	must(t, err)
	_, out := runText(t, t.TempDir(), `
seeds: 3..3
data: {d: {generate: even, records: 2000, region: "10,40,11,41"}}
cases: [{name: c, data: d, prior: ["random:100%", "random:50%"], budget: 40}]`, Options{})
	rows, count := readRowsOf(t, out, resultsName), cell(want.Estimates[0].Value, -1)
	if rows[0]["count"] != count || rows[1]["count"] == count {
		t.Errorf("got %v, want %s from the whole list alone", rows, count)
	}
}

func TestCachedSourceIsNeverCalled(t *testing.T) {
	area, _, hidden := smallWorld(t, oracle.Limits{K: 20})
	service := standin.New(hidden, standin.Options{})
	server := httptest.NewServer(service)
	defer server.Close()
	folder := t.TempDir()
	source, err := adapters.Load(write(t, folder, "s.yaml", string(service.SourceFile(strings.TrimPrefix(server.URL, "http://"), nil))))
	must(t, err)
	fill := func(seed uint64) *estimator.Result {
		store, err := cache.Open(filepath.Join(folder, "c.db"))
		must(t, err)
		o := store.Wrap(source, cache.Options{Source: source.Identity()})
		result, err := estimator.Estimate(t.Context(), o, area, estimator.Options{Budget: 40, NoPrior: true, Seed: seed})
		must(t, err)
		must(t, store.Close())
		return result
	}
	want := fill(1).Estimates[0].Value/2000 - 1
	requests := service.Counts().Requests

	scores, out := runText(t, folder, `
seeds: 1..2
data: {shop: {source: s.yaml, cache: c.db, region: "10,40,11,41", truth: {count: 2000}}}
cases: [{name: c, data: shop, prior: none, budget: 40}]`, Options{Seeds: 1})
	if !(math.Abs(scores[0].Bias-want) < 1e-9) {
		t.Errorf("the replay's error is %v, want %v", scores[0].Bias, want)
	}
	_, _, err = Verify(t.Context(), out, Options{})
	must(t, err)
	_, err = Run(t.Context(), filepath.Join(folder, "e.yaml"), t.TempDir(), Options{})
	requireError(t, err, false, "fill the cache first")
	if service.Counts().Requests != requests {
		t.Error("the experiment called the service")
	}

	fill(2)
	_, _, err = Verify(t.Context(), out, Options{})
	requireError(t, err, false, "c.db")
}

func TestCrawlMayNotListAFalseRecord(t *testing.T) {
	inside := []oracle.Record{{ID: "a"}, {ID: "b"}}
	must(t, checkListed([]string{"b"}, inside))
	requireError(t, checkListed([]string{"a", "a"}, inside), false, `"a"`)
	requireError(t, checkListed([]string{"a", "z"}, inside), false, `"z"`)
}

func TestCellsCostMoreAsEpsilonFalls(t *testing.T) {
	scores, _ := runText(t, t.TempDir(), `
seeds: 1..10
data: {d: {generate: even, records: 2000, region: "10,40,11,41"}}
cases: [{name: c, kind: cell, data: d, method: voronoi-rank, epsilon: [0.01, 0.0001]}]`, Options{})
	coarse, fine := scores[0], scores[1]
	if !(coarse.Calls < fine.Calls && fine.RMSE < coarse.RMSE && coarse.RMSE < 0.04) || coarse.truth != fine.truth {
		t.Errorf("got %+v and %+v", coarse, fine)
	}
}

func TestTreeExposesTheBiasedWalk(t *testing.T) {
	scores, _ := runText(t, t.TempDir(), `
seeds: 1..40
data: {d: {generate: normal, records: 5000}}
cases: [{name: c, kind: btree, data: d, method: [random-path, counted, batch], fanout: 12, n: 100, avg: key}]`, Options{})
	for _, s := range slices.DeleteFunc(scores, func(s Score) bool { return s.Measure == "count" }) {
		if biased := math.Abs(s.BiasZ) > 4; biased != (s.Setting["method"] == "random-path") || s.truth != 2500.5 {
			t.Errorf("%v: z is %v and the truth %v", s.Setting, s.BiasZ, s.truth)
		}
	}
}

func TestTreeInAFile(t *testing.T) {
	folder := t.TempDir()
	db, err := sql.Open("sqlite3", filepath.Join(folder, "t.db"))
	must(t, err)
	_, err = db.Exec("CREATE TABLE t AS WITH RECURSIVE s(x) AS (SELECT 1 UNION ALL SELECT x+1 FROM s WHERE x < 30000) SELECT x FROM s")
	must(t, err)
	must(t, db.Close())
	scores, _ := runText(t, folder, "{seeds: 1..3, data: {d: {file: t.db, table: t}}, cases: [{name: c, kind: btree, data: d, budget: 20, sum: x}]}", Options{})
	if count, sum := scores[0], scores[1]; count.truth != 30000 || sum.truth != 30000*30001/2 || sum.mostCalls > 20 || !(sum.RMSE > 0) {
		t.Errorf("got %+v and %+v", count, sum)
	}
}

func TestEveryDesignRuns(t *testing.T) {
	scores, _ := runText(t, t.TempDir(), fmt.Sprintf(`
seeds: 1..30
data: {d: {file: orders.csv}}
cases:
  - {name: c, kind: table, data: d, method: [%s], n: 200, by: order, strata: region, cluster: store, precision: 20%%, avg: amount}`,
		strings.Trim(strings.ReplaceAll(fmt.Sprint(sampling.Designs()), " ", ","), "[]")), Options{Data: "../examples"})
	for _, s := range scores {
		if s.Measure != "count" && !(math.Abs(s.BiasZ) < 4 && s.Coverage > 0.75) {
			t.Errorf("%v: z is %v and coverage %v", s.Setting, s.BiasZ, s.Coverage)
		}
	}
}
