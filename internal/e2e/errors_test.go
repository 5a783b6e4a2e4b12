package e2e

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/experiments"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/report"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/voronoi"
)

func errorOf[T any](_ T, err error) error          { return err }
func errorOf2[T, U any](_ T, _ U, err error) error { return err }

// requireCause checks that err is the one sentinel, or neither for nil.
func requireCause(t *testing.T, name string, err, want error) {
	t.Helper()
	if err == nil {
		t.Errorf("%s: there is no error", name)
		return
	}
	for _, sentinel := range []error{oracle.ErrInput, oracle.ErrOutage} {
		if got := errors.Is(err, sentinel); got != errors.Is(want, sentinel) {
			t.Errorf("%s: errors.Is(%q, %q) is %v", name, err, sentinel, got)
		}
	}
}

func TestBadInputIsErrInput(t *testing.T) {
	ctx, folder := t.Context(), t.TempDir()
	missing, prose := filepath.Join(folder, "no", "such"), filepath.Join(folder, "prose.txt")
	empty, err := oracle.NewMemory(nil, oracle.Limits{K: 1})
	area, areaErr := region.Box(0, 0, 1, 1)
	if err := errors.Join(err, areaErr, os.WriteFile(prose, []byte("Nothing but words."), 0o644)); err != nil {
		t.Fatal(err)
	}
	visits := filepath.Join(root, "examples", "visits.db")
	for name, err := range map[string]error{
		"a place":          errorOf(region.Parse("Nowhereshire")),
		"a box":            errorOf(region.Box(0, 0, 1, 91)),
		"a circle":         errorOf(region.Circle(orb.Point{0, math.NaN()}, 1000)),
		"a point":          errorOf(region.FromGeometry(orb.Point{})),
		"a ring":           errorOf(region.FromGeometry(orb.Polygon{{{0, 0}, {1, 95}, {1, 0}, {0, 0}}})),
		"a flat ring":      errorOf(region.FromGeometry(orb.Polygon{{{0, 0}, {1, 0}, {0, 0}}})),
		"zones":            errorOf(region.ReadZones(prose)),
		"no source file":   errorOf(adapters.Load(missing)),
		"a source file":    errorOf(adapters.Load(prose)),
		"no places":        errorOf2(adapters.ReadRecords(missing)),
		"places":           errorOf2(adapters.ReadRecords(prose)),
		"a cache":          errorOf(cache.Open(prose)),
		"a cache's folder": errorOf(cache.Open(missing)),
		"k":                errorOf(oracle.NewMemory(nil, oracle.Limits{})),
		"a query":          errorOf(empty.Nearest(ctx, orb.Point{0, 91})),
		"a method":         errorOf(estimator.Estimate(ctx, empty, area, estimator.Options{Method: "guess"})),
		"a condition":      errorOf(estimator.Estimate(ctx, empty, area, estimator.Options{Where: "a >"})),
		"no region":        errorOf(estimator.Crawl(ctx, empty, nil, estimator.Options{})),
		"a sample's size":  errorOf2(estimator.Sample(ctx, empty, area, 0, estimator.Options{})),
		"epsilon":          errorOf(voronoi.New(area, empty.Limits(), voronoi.Options{Epsilon: 5})),
		"no database":      errorOf(bptree.Open(ctx, missing, "", bptree.Access{})),
		"a database":       errorOf(bptree.Open(ctx, prose, "", bptree.Access{})),
		"a table":          errorOf(bptree.Open(ctx, visits, "absent", bptree.Access{})),
		"a tree's limits":  errorOf(bptree.NewMemory(bptree.MemoryOptions{Limits: bptree.Limits{Children: 1, Rows: 1}})),
		"a design":         errorOf(sampling.Draw(nil, sampling.Plan[int]{Design: "guess"}, nil)),
		"an experiment":    errorOf(experiments.Run(ctx, prose, folder, experiments.Options{})),
		"a manifest":       errorOf2(experiments.Verify(ctx, prose, experiments.Options{})),
		"a report":         report.HTML(nil, report.Input{}),
	} {
		requireCause(t, name, err, oracle.ErrInput)
	}
}

// A failing service gives so many good replies, and then only one that is bad.
type failing struct {
	good, status int
	body, wait   string
}

func (f failing) start(t *testing.T, good http.HandlerFunc) *httptest.Server {
	var served atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if served.Add(1) <= int64(f.good) {
			good(w, r)
			return
		}
		w.Header().Set("Retry-After", f.wait)
		w.WriteHeader(f.status)
		fmt.Fprint(w, f.body)
	}))
	t.Cleanup(server.Close)
	if f.status == 0 {
		server.Close()
	}
	return server
}

func TestAnOutageIsToldThroughTheCacheAndTheEstimator(t *testing.T) {
	const elsewhere = `{"shops": [{"id": 1, "lat": 0.5, "lon": 0.5}]}`
	for name, c := range map[string]struct {
		failing
		want error
	}{
		"down":              {failing{}, oracle.ErrOutage},
		"overloaded":        {failing{status: 503}, oracle.ErrOutage},
		"blocking":          {failing{status: 403}, oracle.ErrOutage},
		"throttling":        {failing{status: 429}, oracle.ErrOutage},
		"out of quota":      {failing{status: 429, wait: "86400"}, oracle.ErrOutage},
		"a key withdrawn":   {failing{good: 1, status: 401}, oracle.ErrOutage},
		"a later challenge": {failing{good: 1, status: 200, body: "<html>Are you human?</html>"}, oracle.ErrOutage},
		"a later layout":    {failing{good: 1, status: 200, body: elsewhere}, oracle.ErrOutage},
		"a wrong path":      {failing{status: 200, body: elsewhere}, oracle.ErrInput},
		"not found":         {failing{status: 404}, nil},
	} {
		server := c.start(t, func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, `{"stores": [{"id": 1, "lat": 0.5, "lon": 0.5}]}`)
		})
		source, err := adapters.Parse(fmt.Appendf(nil, `{url: "%s/?at={lat},{lon}", k: 1, results: stores, fields: {id: id, lat: lat, lon: lon},
			rate: 1000/s, concurrency: 1, retries: 1, published_api: true}`, server.URL))
		store, storeErr := cache.Open(filepath.Join(t.TempDir(), "answers.db"))
		area, areaErr := region.Box(0, 0, 1, 1)
		if err := errors.Join(err, storeErr, areaErr); err != nil {
			t.Fatal(err)
		}
		_, err = estimator.Estimate(t.Context(), store.Wrap(source, cache.Options{Source: name}), area, estimator.Options{Budget: 20, NoPrior: true})
		requireCause(t, name, errors.Join(err, store.Close()), c.want)
	}
}

func TestAnOutageIsToldForARemoteTree(t *testing.T) {
	for name, c := range map[string]struct {
		failing
		want error
	}{
		"down":           {failing{}, oracle.ErrOutage},
		"out of quota":   {failing{status: 429, wait: "86400"}, oracle.ErrOutage},
		"blocking later": {failing{good: 1, status: 403}, oracle.ErrOutage},
		"not found":      {failing{status: 404}, oracle.ErrInput},
	} {
		server := c.start(t, func(w http.ResponseWriter, r *http.Request) {
			http.ServeFile(w, r, filepath.Join(root, "examples", "visits.db"))
		})
		file, err := bptree.Open(t.Context(), server.URL+"/visits.db", "visits", bptree.Access{Rate: 1000, Budget: 20})
		if err == nil {
			_, err = bptree.Estimate(t.Context(), file.Reader, bptree.Options{})
			err = errors.Join(err, file.Close())
		}
		requireCause(t, name, err, c.want)
	}
}
