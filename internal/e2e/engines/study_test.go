//go:build unix

package engines

import (
	"cmp"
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
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

type shop struct {
	ID    string  `json:"id"`
	Lat   float64 `json:"lat"`
	Lon   float64 `json:"lon"`
	Staff float64 `json:"staff"`
	// Matches is the number of shops that the query matched, if the engine counts them.
	Matches int `json:"-"`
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
		shops[i] = shop{fmt.Sprintf("shop-%04d", i), p.Lat(), p.Lon(), float64(1 + rng.IntN(9)), 0}
	}
	return shops
}

// An engine finds up to k shops for a query.
type engine func(ctx context.Context, query oracle.Shape, k int) ([]shop, error)

// queries has the request of each search, as a source file writes it.
var queries = map[oracle.Form]string{
	oracle.Point: "lat={lat}&lon={lon}",
	oracle.Disc:  "lat={lat}&lon={lon}&km={radius_km}",
	oracle.Box:   "w={west}&s={south}&e={east}&n={north}",
}

func readQuery(r *http.Request) (query oracle.Shape, k int, err error) {
	number := func(name string) float64 {
		x, unreadable := strconv.ParseFloat(r.FormValue(name), 64)
		err = errors.Join(err, unreadable)
		return x
	}
	switch {
	case r.FormValue("w") != "":
		query = oracle.BoxOf(orb.Bound{Min: orb.Point{number("w"), number("s")}, Max: orb.Point{number("e"), number("n")}})
	case r.FormValue("km") != "":
		query = oracle.DiscAt(orb.Point{number("lon"), number("lat")}, 1000*number("km"))
	default:
		query = oracle.PointAt(orb.Point{number("lon"), number("lat")})
	}
	k = int(number("k"))
	return query, k, err
}

// front serves an engine over HTTP, and counts the searches.
func front(t *testing.T, search engine, searches *atomic.Int64) string {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /near", func(w http.ResponseWriter, r *http.Request) {
		searches.Add(1)
		query, k, unreadable := readQuery(r)
		shops, err := search(r.Context(), query, k)
		if err := errors.Join(unreadable, err); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		reply := map[string]any{"shops": append([]shop{}, shops...), "total": 0}
		if len(shops) > 0 {
			reply["total"] = shops[0].Matches
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(reply) // The client reports a broken reply.
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	return server.URL
}

// A study is what a source file says of an engine, and what should come of it.
type study struct {
	search oracle.Search
	radius string
	// settings are further lines of the source file.
	settings string
	// warning is the one code expected, or "" for none.
	warning string
	// doubt is a further code that the short run may give, because its budget cannot span the region.
	doubt string
	// hopeless is true if the warning is all that can be asked for.
	hopeless bool
}

func (s study) run(t *testing.T, shops []shop, search engine) {
	var searches atomic.Int64
	text := "url: " + front(t, search, &searches) + "/near?" + queries[s.search.Form()] + "&k={k}\n" +
		"search: " + string(cmp.Or(s.search, oracle.NearestSearch)) + "\n" + s.settings + "\n" +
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
	budget := 120
	if source.Limits().Search == oracle.RadiusSearch {
		budget = 300
	}
	result, err := estimator.Estimate(t.Context(), source, area, estimator.Options{Budget: budget, Seed: 1, Sum: []string{"staff"}})
	must(t, err)
	count := result.Estimates[0]
	t.Logf("estimate: %.0f (%.0f to %.0f) of %d, in %d calls", count.Value, count.Low, count.High, len(ids), result.Calls)
	if int64(result.Calls) != searches.Load() {
		t.Errorf("%d calls were reported and %d made", result.Calls, searches.Load())
	}
	// So short a run may rightly doubt its own draws, in towns as tight as these. That says nothing of the engine.
	s.checkWarnings(t, slices.DeleteFunc(result.Warnings, func(w sampling.Warning) bool {
		return w.Code == "few-draws" || w.Code == "steep-peaks" || w.Code == s.doubt
	}))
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
