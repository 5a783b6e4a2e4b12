package adapters_test

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// A canned reply is a failure in a service's own words.
type canned struct {
	status int
	body   string
}

type presetCase struct {
	path  string
	serve func(exchange, []shop)
	shops int
	// paged sets a k of several pages, for a service that has them.
	paged string
	// passing faults must be retried, and fatal must stop the run with the word REFUSED in the error.
	passing []canned
	fatal   canned
}

var presetCases = map[string]presetCase{
	"mediawiki": {
		path: "/w/api.php", serve: mediaWiki, shops: 1500,
		passing: []canned{
			{200, `{"error":{"code":"ratelimited","info":"Slow down."}}`},
			{200, `{"error":{"code":"cirrussearch-too-busy-error","info":"Search is currently too busy."}}`},
			{200, `{"error":{"code":"internal_api_error_DBQueryError","info":"Oops."}}`},
			{200, `{"warnings":{"geosearch":{"warnings":"The search timed out, only partial results are available."}},"query":{"geosearch":[]}}`},
		},
		fatal: canned{200, `{"error":{"code":"invalid-coord","info":"REFUSED"}}`},
	},
	"inaturalist": {
		path: "/v1/observations", serve: iNaturalist, shops: 1200,
		passing: []canned{{429, `{"error":"Too Many Requests","status":429}`}},
		fatal:   canned{422, `{"error":"REFUSED","status":422}`},
	},
	"ogc-features": {
		path: "/collections/shops/items", serve: ogcFeatures, shops: 2500,
		passing: []canned{{500, `{"code":"NoApplicableCode","description":"Connection error"}`}},
		fatal:   canned{400, `{"code":"InvalidParameterValue","description":"REFUSED"}`},
	},
	"arcgis": {
		path: "/arcgis/rest/services/Shops/FeatureServer/0/query", serve: arcGIS, shops: 4000,
		passing: []canned{{200, `{"error":{"code":500,"message":"Error performing query operation","details":[]}}`}},
		fatal:   canned{200, `{"error":{"code":499,"message":"REFUSED","details":[]}}`},
	},
	"open-charge-map": {
		path: "/v3/poi", serve: openChargeMap, shops: 1500,
		passing: []canned{{503, `The service is unavailable.`}},
		fatal:   canned{403, `REFUSED`},
	},
	"salesforce-commerce": {
		path: "/s/Shop/dw/shop/v23_2/stores", serve: salesforceCommerce, shops: 800, paged: "k: 400",
		passing: []canned{{500, `{"fault":{"type":"InternalServerError"}}`}},
		fatal:   canned{401, `{"fault":{"type":"UnknownClientIdException","message":"REFUSED ` + apiKey + `"}}`},
	},
	"salesforce-storefront": {
		path: "/on/demandware.store/Sites-Shop-Site/default/Stores-FindStores", serve: salesforceStorefront, shops: 300,
		passing: []canned{{500, `{"error":{},"message":"For technical reasons, your request could not be handled."}`}},
		fatal:   canned{400, `{"message":"REFUSED"}`},
	},
	"photon": {
		path: "/reverse", serve: photon, shops: 400,
		passing: []canned{{400, `{"message":"Internal fault"}`}},
		fatal:   canned{400, `{"message":"REFUSED"}`},
	},
	"wp-store-locator": {
		path: "/wp-admin/admin-ajax.php", serve: wpStoreLocator, shops: 600,
		passing: []canned{{202, ``}, {202, `""`}, {500, `<p>There has been a critical error on this website.</p>`}},
		fatal:   canned{200, `<b>REFUSED</b>`},
	},
	"elasticsearch": {
		path: "/shops/_search", serve: elasticsearch, shops: 2500,
		passing: []canned{
			{200, `{"timed_out":true,"_shards":{"failed":0},"hits":{"hits":[]}}`},
			{200, `{"timed_out":false,"_shards":{"failed":1},"hits":{"hits":[{"_id":"s1","_source":{"location":[0,51.4779]}}]}}`},
			{429, `{"error":{"type":"es_rejected_execution_exception"},"status":429}`},
		},
		fatal: canned{400, `{"error":{"type":"illegal_argument_exception","reason":"REFUSED"},"status":400}`},
	},
	"algolia": {
		path: "/1/indexes/shops/query", serve: algolia, shops: 2500,
		passing: []canned{{429, `{"message":"Too many requests"}`}},
		fatal:   canned{403, `{"message":"REFUSED ` + apiKey + `"}`},
	},
	"yext": {
		path: "/v2/accounts/me/entities/geosearch", serve: yext, shops: 400, paged: "k: 120",
		passing: []canned{{429, `{"meta":{"errors":[{"code":1,"message":"Slow down"}]}}`}},
		fatal:   canned{200, `{"meta":{"uuid":"REFUSED"},"response":{"count":0,"geo":null,"entities":[],"distances":[]}}`},
	},
	"here": {
		path: "/v1/browse", serve: here, shops: 600,
		passing: []canned{{503, `{"status":503,"title":"Temporary server error"}`}},
		fatal:   canned{400, `{"status":400,"title":"REFUSED","cause":"apiKey=k3y%2Fwith%2Bodd%3Dsigns"}`},
	},
	"foursquare": {
		path: "/places/search", serve: foursquare, shops: 400, paged: "k: 150",
		passing: []canned{{429, `{"message":"Quota exceeded"}`}},
		fatal:   canned{401, `{"message":"REFUSED"}`},
	},
	"yelp": {
		path: "/v3/businesses/search", serve: yelp, shops: 600, paged: "k: 240",
		passing: []canned{{429, `{"error":{"code":"TOO_MANY_REQUESTS_PER_SECOND"}}`}, {500, `{"error":{"code":"INTERNAL_ERROR"}}`}},
		fatal:   canned{400, `{"error":{"code":"VALIDATION_ERROR","description":"REFUSED"}}`},
	},
	"google-places": {
		path: "/v1/places:searchNearby", serve: googlePlaces, shops: 300,
		passing: []canned{{429, `{"error":{"code":429,"status":"RESOURCE_EXHAUSTED"}}`}},
		fatal:   canned{400, `{"error":{"code":400,"message":"REFUSED","status":"INVALID_ARGUMENT"}}`},
	},
}

// open starts a stand-in, and returns the preset pointed at it and a count of its queries.
// fail may give a canned reply for the nth query.
func (c presetCase) open(t *testing.T, name, settings string, shops []shop, fail func(n int) *canned) (*adapters.Source, *atomic.Int64) {
	preset, err := sourcefile.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	for _, variable := range preset.Variables() {
		t.Setenv(variable, apiKey)
	}
	var queries atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/robots.txt" && !preset.PublishedAPI && len(preset.Variables()) == 0 {
			fmt.Fprint(w, "User-agent: *\nDisallow: /wp-admin/\nAllow: /wp-admin/admin-ajax.php\n")
		} else if reply := fail(int(queries.Add(1))); reply != nil {
			w.WriteHeader(reply.status)
			fmt.Fprint(w, reply.body)
		} else {
			c.serve(exchange{t, w, r}, shops)
		}
	}))
	t.Cleanup(server.Close)
	return mustParse(t, "preset: %s\nurl: %s\nrate: 100000/s\ndaily_quota: null\n%s", name, server.URL+c.path, settings), &queries
}

func never(int) *canned { return nil }

// askAbout puts a box to a source that takes one, and its centre to any other.
func askAbout(t *testing.T, source *adapters.Source, box orb.Bound) (oracle.Answer, error) {
	if source.Limits().Search == oracle.BoxSearch {
		return oracle.Ask(t.Context(), source, oracle.BoxOf(box))
	}
	return source.Nearest(t.Context(), box.Center())
}

func eachPreset(t *testing.T, test func(t *testing.T, name string, c presetCase)) {
	for _, name := range sourcefile.Presets() {
		t.Run(name, func(t *testing.T) { test(t, name, presetCases[name]) })
	}
}

func TestPresetsGiveTheRightCountThroughFaults(t *testing.T) {
	eachPreset(t, func(t *testing.T, name string, c presetCase) {
		for _, settings := range strings.Split(strings.TrimSuffix("#|"+c.paged, "|"), "|") {
			shops := newShops(c.shops)
			source, queries := c.open(t, name, settings, shops, func(n int) *canned {
				if n%2 == 1 && n/2 < len(c.passing) {
					return &c.passing[n/2]
				}
				return nil
			})
			result := mustCount(t, source, shops)
			if result.Retries != len(c.passing) || int(queries.Load()) != result.Calls+result.Retries {
				t.Errorf("%d calls and %d retries, but the stand-in failed %d of %d", result.Calls, result.Retries, len(c.passing), queries.Load())
			}
		}
	})
}

func TestPresetsFollowPages(t *testing.T) {
	for name, pages := range map[string]int{"salesforce-commerce": 2, "yext": 3, "foursquare": 3, "yelp": 5} {
		c := presetCases[name]
		source, _ := c.open(t, name, c.paged, newShops(c.shops), never)
		answer, err := source.Nearest(t.Context(), study.Center())
		if limits := source.Limits(); err != nil || answer.Calls != pages || limits.Pages != pages || len(answer.Records) != limits.K {
			t.Errorf("%s: %d records in %d calls, with error %v", name, len(answer.Records), answer.Calls, err)
		}
	}
}

func TestBoxPresetsTellAReplyThatWasCutOff(t *testing.T) {
	for _, name := range []string{"arcgis", "ogc-features", "inaturalist"} {
		c := presetCases[name]
		source, _ := c.open(t, name, "", newShops(c.shops), never)
		for pad, wantProof := range map[float64]bool{0.005: true, 0.2: false, 0.3: false, 0.4: false, 0.5: false, 0.6: false} {
			answer, err := askAbout(t, source, orb.Point{0, 51.48}.Bound().Pad(pad))
			if err != nil || len(answer.Records) == 0 || (answer.Proved > 0) != wantProof || (answer.Total > 0) != source.Limits().Totals {
				t.Errorf("%s: %d records of %d prove %s, with error %v", name, len(answer.Records), answer.Total, answer.Proof(), err)
			}
		}
	}
}

func TestPresetsReadEmptyReplies(t *testing.T) {
	eachPreset(t, func(t *testing.T, name string, c presetCase) {
		source, _ := c.open(t, name, "", nil, never)
		answer, err := askAbout(t, source, orb.Point{-1e-9, 1e-7}.Bound().Pad(1e-7))
		limits := source.Limits()
		if err != nil || len(answer.Records) > 0 || len(answer.Doubts) > 0 || answer.Proved != limits.Reach()-limits.Tolerance {
			t.Errorf("got %+v, %v", answer, err)
		}
		if source.Terms() == "" || math.IsInf(limits.Reach(), 1) != (name == "algolia" || name == "elasticsearch" || limits.Search == oracle.BoxSearch) {
			t.Errorf("the preset does not state its terms and limits: %+v", limits)
		}
	})
}

func TestPresetsReportErrors(t *testing.T) {
	eachPreset(t, func(t *testing.T, name string, c presetCase) {
		source, _ := c.open(t, name, "retries: 1", nil, func(int) *canned { return &c.fatal })
		_, err := askAbout(t, source, study)
		if err == nil || !strings.Contains(err.Error(), "REFUSED") || strings.Contains(err.Error(), "k3y") {
			t.Errorf("got %v", err)
		}
	})
}

func TestAFirewallIsNotAnEmptyMap(t *testing.T) {
	source, _ := presetCases["wp-store-locator"].open(t, "wp-store-locator", "retries: 1", nil, func(int) *canned { return &canned{202, ""} })
	if _, err := source.Nearest(t.Context(), study.Center()); !errors.Is(err, oracle.ErrOutage) || strings.Contains(err.Error(), "means") {
		t.Errorf("got %v", err)
	}
}

func TestPhotonCountsAnObjectOnceForAllItsHouseNumbers(t *testing.T) {
	feature := `{"properties": {"osm_type": "W", "osm_id": 5, "housenumber": "%d"}, "geometry": {"coordinates": [0.01, 51.5]}}`
	body := fmt.Sprintf(`{"features": [`+feature+","+feature+"]}", 1, 3)
	source, _ := presetCases["photon"].open(t, "photon", "k: 2", nil, func(int) *canned { return &canned{200, body} })
	// The two features fill the reply, which so proves the 1.1 km to them and not the radius.
	answer, err := source.Nearest(t.Context(), orb.Point{0.01, 51.49})
	if err != nil || len(answer.Records) != 1 || len(answer.Doubts) > 0 || math.Abs(answer.Proved-1112) > 2 {
		t.Errorf("got %+v, %v", answer, err)
	}
}

func TestAnOlderPhotonIsToldApart(t *testing.T) {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.URL.Query().Has("dedupe") {
			http.Error(w, `{"message":"Unknown query parameter 'dedupe'.  Allowed parameters are: [lat, lon]"}`, http.StatusBadRequest)
		} else {
			fmt.Fprint(w, `{"features": []}`)
		}
	}))
	defer server.Close()
	_, err := mustParse(t, "preset: photon\nurl: %s", server.URL).Nearest(t.Context(), study.Center())
	if err == nil || !strings.Contains(err.Error(), "set it to null under `params`") || requests.Load() != 1 {
		t.Errorf("got %v after %d requests", err, requests.Load())
	}
	if _, err := mustParse(t, "preset: photon\nurl: %s\nparams: {dedupe: null}", server.URL).Nearest(t.Context(), study.Center()); err != nil {
		t.Error(err)
	}
}

func TestPresetsStopAtADailyQuota(t *testing.T) {
	for name, body := range map[string]string{
		"yelp":          `{"error":{"code":"ACCESS_LIMIT_REACHED"}}`,
		"google-places": `{"error":{"code":429,"message":"Quota exceeded for limit 'requests per day'"}}`,
	} {
		source, queries := presetCases[name].open(t, name, "", nil, func(int) *canned { return &canned{429, body} })
		for range 3 {
			if _, err := source.Nearest(t.Context(), study.Center()); !errors.Is(err, adapters.ErrQuota) || queries.Load() != 1 {
				t.Errorf("%s: got %v after %d requests", name, err, queries.Load())
			}
		}
	}
}
