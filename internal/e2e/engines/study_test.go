//go:build unix

package engines

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

type shop struct {
	ID    string  `json:"id"`
	Lat   float64 `json:"lat"`
	Lon   float64 `json:"lon"`
	Staff float64 `json:"staff"`
}

// The region studied. Some shops lie outside it.
var bounds = orb.Bound{Min: orb.Point{6, 49}, Max: orb.Point{10, 52}}

// makeShops puts shops in towns from 100 m to 30 km across. Some share a coordinate.
func makeShops() []shop {
	rng, shops := rand.New(rand.NewPCG(1, 2)), make([]shop, 2000)
	var town orb.Point
	var size float64
	for i := range shops {
		if i%50 == 0 {
			town, size = orb.Point{5.8 + 4.4*rng.Float64(), 48.8 + 3.4*rng.Float64()}, 100*math.Pow(300, rng.Float64())
		}
		p := sphere.Move(town, 2*math.Pi*rng.Float64(), size*rng.ExpFloat64())
		if i%25 == 24 {
			p = orb.Point{shops[i-1].Lon, shops[i-1].Lat}
		}
		shops[i] = shop{fmt.Sprintf("shop-%04d", i), p.Lat(), p.Lon(), float64(1 + rng.IntN(9))}
	}
	return shops
}

// An engine finds the k shops nearest to a point.
type engine func(ctx context.Context, at orb.Point, k int) ([]shop, error)

// front serves an engine over HTTP, and counts the searches.
func front(t *testing.T, search engine, searches *atomic.Int64) string {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /near", func(w http.ResponseWriter, r *http.Request) {
		searches.Add(1)
		lat, latErr := strconv.ParseFloat(r.FormValue("lat"), 64)
		lon, lonErr := strconv.ParseFloat(r.FormValue("lon"), 64)
		k, kErr := strconv.Atoi(r.FormValue("k"))
		shops, err := search(r.Context(), orb.Point{lon, lat}, k)
		if err := errors.Join(latErr, lonErr, kErr, err); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string][]shop{"shops": append([]shop{}, shops...)}) // The client reports a broken reply.
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	return server.URL
}

// A study is what a source file says of an engine, and what should come of it.
type study struct {
	radius string
	// warning is the one code expected, or "" for none.
	warning string
	// hopeless is true if the warning is all that can be asked for.
	hopeless bool
}

func (s study) run(t *testing.T, shops []shop, search engine) {
	var searches atomic.Int64
	text := "url: " + front(t, search, &searches) + "/near?lat={lat}&lon={lon}&k={k}\n" +
		"k: 20\nrate: 5000/s\nresults: shops\nfields: {id: id, lat: lat, lon: lon, staff: staff}\n"
	if s.radius != "" {
		text += "radius: " + s.radius + "\n"
	}
	source, err := adapters.Parse([]byte(text))
	must(t, err)
	area, err := region.Box(bounds.Left(), bounds.Bottom(), bounds.Right(), bounds.Top())
	must(t, err)
	var ids []string
	var staff float64
	for _, s := range shops {
		if bounds.Contains(orb.Point{s.Lon, s.Lat}) {
			ids, staff = append(ids, s.ID), staff+s.Staff
		}
	}

	// This budget is about half of a crawl's, so the estimate rests on a sample.
	result, err := estimator.Estimate(t.Context(), source, area, estimator.Options{Budget: 120, Seed: 1, Sum: []string{"staff"}})
	must(t, err)
	count := result.Estimates[0]
	t.Logf("estimate: %.0f (%.0f to %.0f) of %d, in %d calls", count.Value, count.Low, count.High, len(ids), result.Calls)
	if int64(result.Calls) != searches.Load() {
		t.Errorf("%d calls were reported and %d made", result.Calls, searches.Load())
	}
	// So short a run may rightly doubt its own draws. That says nothing of the engine.
	s.checkWarnings(t, slices.DeleteFunc(result.Warnings, func(w sampling.Warning) bool { return w.Code == "few-draws" }))
	if s.hopeless {
		if count.Exact || !result.LowerBound {
			t.Errorf("the count is %+v and no lower bound", count)
		}
		return
	}
	// A 95% interval may miss, but not by four standard errors.
	for i, truth := range []float64{float64(len(ids)), staff} {
		if e := result.Estimates[i]; !(math.Abs(e.Value-truth) <= 4*e.StdErr || e.Low <= truth && truth <= e.High) {
			t.Errorf("%+v, but the truth is %v", e, truth)
		}
	}

	if s.warning == "" {
		result, err = estimator.Estimate(t.Context(), source, area, estimator.Options{Seed: 2})
		must(t, err)
		s.checkWarnings(t, result.Warnings)
		if count := result.Estimates[0]; !count.Exact || count.Value != float64(len(ids)) {
			t.Errorf("the default budget gives %+v, not exactly %d", count, len(ids))
		}
	}

	result, err = estimator.Crawl(t.Context(), source, area, estimator.Options{Budget: 5000, Seed: 1})
	must(t, err)
	t.Logf("crawl: %d of %d, in %d calls", len(result.Records), len(ids), result.Calls)
	s.checkWarnings(t, result.Warnings)
	var found []string
	for _, r := range result.Records {
		found = append(found, r.ID)
	}
	slices.Sort(found)
	if !slices.Equal(found, ids) || !result.Complete {
		t.Errorf("the crawl's list has %d shops and is not the true one of %d, or is not complete (%v)", len(found), len(ids), result.Complete)
	}
}

func (s study) checkWarnings(t *testing.T, warnings []sampling.Warning) {
	t.Helper()
	found := slices.ContainsFunc(warnings, func(w sampling.Warning) bool { return w.Code == s.warning })
	if s.warning == "" && len(warnings) > 0 || s.warning != "" && !found {
		t.Errorf("want the warning %q, got %v", s.warning, warnings)
	}
}
