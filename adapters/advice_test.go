package adapters_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/paulmach/orb"
)

const (
	shopReach  = 15e3
	shopFields = "k: 20\nresults: stores\nfields: {id: id, lat: lat, lon: lon}\n"
)

var (
	offeredLine = regexp.MustCompile("`((?:replies|results|format): [^`]+)`")
	// nowhere is far from every shop, and inTown is among them.
	nowhere, inTown = orb.Point{20, 20}, orb.Point{0, 51.48}
)

// A quirk gives a service's own reply for the shops that it found, or nil for a plain list.
type quirk func(r *http.Request, found list) *canned

// serveQuirky returns the lines of a source file that reach a service with a quirk.
func serveQuirky(t *testing.T, shops []shop, q quirk) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		number := func(name string) float64 {
			n, _ := strconv.ParseFloat(r.FormValue(name), 64)
			return n
		}
		found := window(nearest(shops, number("lat"), number("lon"), shopReach), 0, number("k"), func(s shop) any {
			return object{"id": s.id, "lat": s.lat, "lon": s.lon}
		})
		reply := q(r, found)
		if reply == nil {
			reply = ok(object{"stores": found})
		}
		w.WriteHeader(reply.status)
		fmt.Fprint(w, strings.ReplaceAll(reply.body, "LAT", r.FormValue("lat")))
	}))
	t.Cleanup(server.Close)
	return "url: " + server.URL + "/?lat={lat}&lon={lon}&k={k}\nradius: 15km\nrate: 100000/s\nretries: 1\npublished_api: true\n"
}

func ok(body any) *canned {
	data, _ := json.Marshal(body)
	return &canned{http.StatusOK, string(data)}
}

// failure asks at each point in turn, and returns the first error's text.
func failure(t *testing.T, file string, points ...orb.Point) string {
	t.Helper()
	source := mustParse(t, "%s", file)
	for _, at := range points {
		if _, err := source.Nearest(t.Context(), at); err != nil {
			return err.Error()
		}
	}
	t.Fatalf("nothing failed with\n%s", file)
	return ""
}

// Ways to say that nothing is near. Those that say it in words are marked true.
var nothingHere = map[canned]bool{
	{200, ``}: false, {200, `{}`}: false, {200, `""`}: false, {200, `false`}: false, {200, `{"stores": ""}`}: false,
	{200, `{"count": 0, "at": LAT}`}: false, {200, `{"at": LAT}`}: false, {201, `{"stores": []}`}: false,
	{404, ``}: false, {404, `{"error": "Not Found", "at": LAT}`}: false, {404, `<h1>Not found: LAT</h1>`}: false,
	{404, `No stores near LAT`}: true, {400, `{"error": "No locations found near LAT"}`}: true,
	{200, `{"status": "ZERO_RESULTS"}`}: true, {200, `{"success": false, "message": "Nothing found", "stores": []}`}: true,
}

func TestFollowingTheAdviceForNothingHereGivesTheRightCount(t *testing.T) {
	shops := newShops(30)
	for reply, inWords := range nothingHere {
		t.Run(fmt.Sprint(reply.status, reply.body), func(t *testing.T) {
			t.Parallel()
			file := shopFields + serveQuirky(t, shops, func(_ *http.Request, found list) *canned {
				if len(found) == 0 {
					return &reply
				}
				return nil
			})
			// With no record seen, a wrong address would look the same.
			if first := failure(t, file, nowhere); strings.Contains(first, "means: empty") != inWords || !inWords && !strings.Contains(first, "nearcount probe") {
				t.Errorf("at first: %s", first)
			}
			advice := failure(t, file, inTown, nowhere)
			line := offeredLine.FindStringSubmatch(advice)
			if line == nil {
				t.Fatalf("no rule is offered: %s", advice)
			}
			mended := mustParse(t, "%s", file+line[1])
			if answer, err := mended.Nearest(t.Context(), orb.Point{-31, -32}); err != nil || len(answer.Records) > 0 {
				t.Errorf("with %s: got %+v, %v", line[1], answer, err)
			}
			mustCount(t, mended, shops)
		})
	}
}

func TestNoAdviceCallsAFailureEmpty(t *testing.T) {
	failures := map[canned]string{
		{200, `{"error": "limit must be at most 10"}`}:                    "lower `k`",
		{400, `{"message": "maxResultCount must be between 1 and 10"}`}:   "lower `k`",
		{200, `{"status": {"message": "the radius is too large"}}`}:       "lower `k` or `radius`",
		{200, `{"status": "OVER_QUERY_LIMIT", "stores": []}`}:             "quota",
		{200, `{"message": "the daily limit of 1000 has been exceeded"}`}: "quota",
		{403, `{"message": "No results: your quota is used up"}`}:         "quota",
		{200, `{"message": "Too many requests"}`}:                         "lower `rate`",
		{200, `{"stores": [], "remark": "Query timed out"}`}:              "try again later",
		{200, `<html><p>Are you a robot?</p></html>`}:                     "ask its owner",
		{401, ``}:                 "check any key",
		{202, ``}:                 "firewall",
		{400, `{"error": "E17"}`}: "check the request",
		{404, `{"error": {"reason": "no such index"}}`}:                      "",
		{200, `{"error": {"code": 7}}`}:                                      "",
		{200, `{"stores": [{"id": 1, "lat": 51`}:                             "",
		{200, `{"meldung": "Kontingent aufgebraucht"}`}:                      "",
		{200, `{"stores": {"first": {"id": 1, "lat": 51.48, "lon": 0.01}}}`}: "@values",
	}
	// A service that has begun to block may send just what it sends for nothing here.
	for reply := range nothingHere {
		failures[reply] = ""
	}
	shops := newShops(30)
	for reply, want := range failures {
		t.Run(fmt.Sprint(reply.status, reply.body), func(t *testing.T) {
			t.Parallel()
			var answers atomic.Int64
			file := shopFields + serveQuirky(t, shops, func(*http.Request, list) *canned {
				if answers.Add(1) > 1 {
					return &reply
				}
				return nil
			})
			messages := []string{failure(t, file, inTown, inTown)}
			if !nothingHere[reply] {
				messages = append(messages, failure(t, file, inTown))
			}
			for _, message := range messages {
				if strings.Contains(message, "means: empty") || !strings.Contains(message, want) {
					t.Errorf("want %q in: %s", want, message)
				}
			}
		})
	}
}

func TestAPassing404IsNotCalledEmpty(t *testing.T) {
	var answers atomic.Int64
	file := shopFields + serveQuirky(t, newShops(30), func(*http.Request, list) *canned {
		if answers.Add(1) == 2 {
			return &canned{404, ""}
		}
		return nil
	})
	if message := failure(t, file, inTown, inTown); !strings.Contains(message, "passing fault") {
		t.Error(message)
	}
}

func TestFollowingOtherAdviceGivesTheRightCount(t *testing.T) {
	asXML := func(_ *http.Request, found list) *canned {
		body := `<?xml version="1.0"?><all>`
		for _, f := range found {
			body += fmt.Sprintf(`<stores id="%d" lat="%v" lon="%v"/>`, f.(object)["id"], f.(object)["lat"], f.(object)["lon"])
		}
		return &canned{200, body + "</all>"}
	}
	twoLists := func(_ *http.Request, found list) *canned {
		lists := [2]list{{}, {}}
		for _, f := range found {
			kind := f.(object)["id"].(int) % 2
			lists[kind] = append(lists[kind], f)
		}
		return ok(object{"branches": lists[0], "atms": lists[1]})
	}
	for _, c := range []struct {
		quirk quirk
		// Each step is the advice, and then the line of the source file that it leads to.
		steps []string
	}{
		{func(r *http.Request, _ list) *canned {
			if r.FormValue("k") != "10" {
				return &canned{200, `{"error": "limit may be at most 10"}`}
			}
			return nil
		}, []string{"lower `k`", "k: 10"}},
		{func(_ *http.Request, found list) *canned { return ok(object{"data": object{"shops": found}}) },
			[]string{"try `results: \"data.shops\"`", "results: data.shops"}},
		{twoLists, []string{"try `results: [\"atms\", \"branches\"]`", "results: [atms, branches]"}},
		{asXML, []string{"set `format: xml`", "format: xml", "try `results: \"all.stores\"`", "results: all.stores"}},
		{func(_ *http.Request, found list) *canned {
			return ok(object{"stores": found, "padding": strings.Repeat(" ", 3000)})
		}, []string{"", "max_reply: 3kB", "raise `max_reply`", "max_reply: 9kB"}},
	} {
		shops := newShops(30)
		file := shopFields + serveQuirky(t, shops, c.quirk)
		for i := 0; i < len(c.steps); i += 2 {
			if advice, line := c.steps[i], c.steps[i+1]; advice != "" && !strings.Contains(failure(t, file, inTown), advice) {
				t.Errorf("before %q, want %q in: %s", line, advice, failure(t, file, inTown))
			}
			key, _, _ := strings.Cut(c.steps[i+1], ":")
			file = regexp.MustCompile("(?m)^"+key+":.*\n").ReplaceAllString(file, "") + c.steps[i+1] + "\n"
		}
		mustCount(t, mustParse(t, "%s", file), shops)
	}
}

func TestALoneRecordAndATimeOutNeedNoAdvice(t *testing.T) {
	shops := newShops(30)
	var answers atomic.Int64
	file := shopFields + serveQuirky(t, shops, func(_ *http.Request, found list) *canned {
		switch {
		case answers.Add(1)%5 == 1:
			return ok(object{"stores": list{}, "remark": "runtime error: the query timed out"})
		case len(found) == 1:
			return ok(object{"stores": found[0]})
		}
		return nil
	})
	if result := mustCount(t, mustParse(t, "%s", strings.Replace(file, "retries: 1", "retries: 9", 1)), shops); result.Retries == 0 {
		t.Error("no time-out was met")
	}
}
