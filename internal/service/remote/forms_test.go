package remote

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

const (
	named    = "fields: {id: id, lat: lat, lon: lon, name: name}\n"
	shop     = `{"id": 7, "lat": 50, "lon": 10, "name": "Ö & Co"}`
	oneShop  = "[{7 [10 50] map[name:Ö & Co]}] <nil>"
	noShop   = "[] <nil>"
	notice   = "<br />\n<b>Notice</b>:  Undefined offset [0] in <b>/www/error.php</b> on line <b>12</b><br />\n"
	markers  = "format: xml\nresults: markers.marker\n"
	fragment = "format: html\nwithin: data.html\nresults: li\nfields: {id: '@id', latlon: '@data-at', name: b}\n"
	twoLists = "results: [branches, atms]\n" + places
)

func TestReplyForms(t *testing.T) {
	quote := sourcefile.QuoteJSON
	for _, c := range []struct{ file, body, want string }{
		{named, shop, oneShop},
		{named + "results: stores", `{"stores": ` + shop + `}`, oneShop},
		{named + "results: stores\nreplies: {path: stores.id, means: empty}", `{"stores": ` + shop + `}`, oneShop},
		{named, `{"id": 7, "lat": 50, "lon": 10, "name": "Ö & Co", "status": "Temporarily unavailable", "hours": [{"day": 1}]}`, oneShop},
		{named, `{"id": "request-1", "lat": 50, "lon": 10, "stores": [` + shop + `]}`, "try `results: \"stores\"`"},
		{named, `{"id": "request-1", "lat": 50, "lon": 10, "message": "Timed out"}`, "sent an error"},
		{"fields: {lat: lat, lon: lon}", `{"lat": 50, "lon": 10}`, "name its `id`"},

		{named + "results: d", `{"d": ` + quote("["+shop+"]") + `}`, oneShop},
		{named + "results: d.stores", `{"d": ` + quote(`{"stores": [`+shop+`]}`) + `}`, oneShop},
		{named + "results: d.@fromstr", `{"d": ` + quote("["+shop+"]") + `}`, oneShop},
		{named, quote(quote("[" + quote(shop) + "]")), oneShop},
		{"fields: {id: id, point: more, name: more.name}", `[{"id": 7, "more": ` + quote(shop) + `}]`, oneShop},
		{named + "results: d", `{"d": "[]"}`, noShop},
		{named + "results: d", `{"d": "[{\"id\": 7"}`, "no list"},
		{named + "results: d.stores", `{"d": ` + quote(`{"stores": [], "error": "E17"}`) + `}`, "sent an error"},

		{named, notice + "[" + shop + "]", oneShop},
		{named, "\nDeprecated: [] {x} in /a.php on line 3\n[" + shop + "]\nWarning: late in /b.php on line 4", oneShop},
		{named, ")]}',\n[" + shop + "]<!-- cached -->0", oneShop},
		{named, notice + "[]" + notice, noShop},
		{named, `Warning: Undefined array key "timeout" in /a.php on line 3[]`, noShop},
		{named + "replies: {body: '\"\"', means: empty}", notice + `""`, noShop},
		{named + "replies: {body: '\"\"', means: empty}", `<p><strong>WordPress database error:</strong> [Deadlock]</p>""`, "sent an error"},
		{named, "Warning: mysqli_query(): gone in /a.php on line 3\n[]", "sent an error"},
		{named, notice + "[\n" + shop + ",\n" + shop, "cannot read"},
		{named, "<html><h1>One moment</h1><script>\n[]", "cannot read"},

		{named + markers, `<markers><marker id="7" lat="50" lon="10" name="Ö & Co"/></markers>`, oneShop},
		{named + markers, notice + `<?xml version="1.0"?><markers xmlns:g="urn:g"><marker id="7"><g:lat>50</g:lat><g:lon> 10 </g:lon>` +
			`<name lang="de"><![CDATA[Ö & Co]]></name></marker></markers>`, oneShop},
		{named + markers, "<?xml version='1.0' encoding='ISO-8859-2'?><markers><marker id='7' lat='50' lon='10' name='\xb3'/></markers>", "name:ł"},
		{markers + "fields: {id: _id, point: at, name: .}", `<markers><marker id="1"><id>x</id><at lat="50" lng="10"/>A</marker><marker id="2"><id/><at lat="51" lng="10"/>B</marker></markers>`,
			"[{1 [10 50] map[name:A]} {2 [10 51] map[name:B]}]"},
		{named + "format: xml\nresults: string", "<string>[" + shop + "]</string>", oneShop},
		{named + markers, `<markers/>`, noShop},
		{named + markers, "<markers count='0'>\n</markers>", noShop},
		{named + markers, `<markers status="error"/>`, "sent an error"},
		{named + markers, `<markers><note>Come back tomorrow</note></markers>`, "no list"},
		{named + markers, `<markers><marker id="7" lat="50" lon="10"/>`, "not complete XML"},
		{named + markers, `<markers/><markers/>`, "goes on after"},
		{named + markers, strings.Repeat("<a>", 101), "nests more than 100"},
		{named, `<?xml version="1.0"?><markers/>`, "set `format: xml`"},
		{"format: html\nresults: m\nfields: {id: '@id', latlon: at, name: n}", `<m id="7"><at><![CDATA[50,10]]></at><n><![CDATA[Ö & Co]]></n></m>`, oneShop},

		{fragment, `{"data": {"html": ` + quote(`<li id=7 data-at="50,10"><b>Ö &amp; Co</b>`) + `}}`, oneShop},
		{fragment, `{"data": {"html": " "}}`, noShop},
		{fragment, `{"data": {"html": ""}, "success": false}`, "sent an error"},
		{fragment, `{"data": {"html": "<p>Hello</p>"}}`, `nothing matches "li"`},
		{fragment, `{"data": {}}`, "no text at"},
		{fragment + "replies: {path: data.count, equals: 0, means: empty}", `{"data": {"html": "<p>Sorry</p>", "count": 0}}`, noShop},
		{named + "results: html", `{"html": "<li>A</li>"}`, "`within: \"html\"`"},
		{"fields: {id: id, point: at, name: {path: popup, select: h3}}", `[{"id": 7, "at": "50,10", "popup": "<h3>Ö &amp; Co</h3>Open"}]`, oneShop},

		{twoLists, `{"branches": [{"id": 1, "lat": 51, "lon": 10}], "atms": {"id": 1, "lat": 50, "lon": 10}}`,
			"[{atms/1 [10 50] map[list:atms]} {branches/1 [10 51] map[list:branches]}] <nil>"},
		{twoLists, `{"branches": [], "atms": null}`, noShop},
		{twoLists, `{"branches": [` + shop + `]}`, `no list at "atms"`},
		{twoLists, `{"branches": [` + shop + `], "atms": null, "errors": [{"message": "E17"}]}`, "sent an error"},
		{twoLists + "replies: {missing: atms, means: empty}", `{"branches": [` + shop + `]}`, "[{branches/7"},
		{places, `{"branches": [` + shop + `], "tags": [{"a": 1}], "atms": [` + shop + `]}`, "try `results: [\"branches\", \"atms\"]`"},
		{places, `{"branches": [` + shop + `], "atms": [], "errors": []}`, `first check the empty list at "atms":`},
		{named, `{"12": ` + shop + `}`, oneShop},
		{places + "results: s", `{"s": {"a": {"id": "a", "lat": 50, "lon": 10}}}`, "[{a [10 50] map[]}] <nil>"},
		{places + "results: s", `{"s": {"centre": {"id": "a", "lat": 50, "lon": 10}}}`, "`.@values`"},
	} {
		answer, err := open(t, near+"k: 5\nretries: 0\n"+c.file, always(c.body)).Nearest(t.Context(), origin)
		if got := fmt.Sprint(answer.Records, err); !strings.Contains(got, c.want) || len(answer.Doubts) > 0 {
			t.Errorf("%s\n%s\ngot  %s %v\nwant %s", c.file, c.body, got, answer.Doubts, c.want)
		}
	}
}

func TestOneInvalidByteChangesNoOtherValue(t *testing.T) {
	for _, label := range []string{"application/json", "application/json; charset=utf-8", "text/html; charset=ISO-8859-1"} {
		answer, err := open(t, near+named+"k: 5", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", label)
			fmt.Fprint(w, `[{"id": 1, "lat": 50, "lon": 10, "name": "caf`+"\xe9"+`"}, {"id": 2, "lat": 51, "lon": 10, "name": "café"}]`)
		}).Nearest(t.Context(), origin)
		if got := fmt.Sprint(answer.Records, err); strings.Count(got, "name:café]") != 2 {
			t.Errorf("%s: got %s", label, got)
		}
	}
}

func TestGraphQLSelectionsAreSentAsWritten(t *testing.T) {
	const query, sent = "{s(a:{lat},o:{lon},at:{k:{k}}){owner{name} geo {lat} page{page}}}", "{s(a:50,o:10,at:{k:5}){owner{name} geo {lat} page{page}}}"
	for file, want := range map[string]string{
		"url: HOST\nbody: {query: '" + query + "'}":         `{"query":"` + sent + `"}`,
		"url: HOST\nbody: 'query Near " + query + "'":       "query Near " + sent,
		"url: HOST\nparams: {query: '" + query + "'}":       "?query=" + sourcefile.EscapeURL(sent),
		"url: 'HOST/?query={s{o{name}}}&at={lat},{lon}'":    "&at=50,10",
		"url: HOST\nparams: {q: '{lat:{lat},lon:{lon}}'}":   sourcefile.EscapeURL("{lat:50,lon:10}"),
		"url: HOST\nbody: {query: '{lat} {lon} LIMIT {k}'}": `"50 10 LIMIT 5"`,

		`url: HOST` + "\n" + `body: '{"query":"query($a:Float){\n s(a:$a){o{name}}}","variables":{"a":{lat},"o":{lon}}}'`: `{o{name}}}","variables":{"a":50,"o":10}}`,
	} {
		raw, err := open(t, "k: 5\n"+places+file, echo).RawSearch(t.Context(), oracle.PointAt(origin))
		if err != nil || !strings.Contains(string(raw.Body), want) {
			t.Errorf("%s\ngot  %s, %v\nwant %s", file, raw.Body, err, want)
		}
	}
}

// Whether the service caps each list or their sum, nothing within the proved disc may be missing.
func TestMergedListsProveOnlyWhatIsComplete(t *testing.T) {
	type place struct {
		ID  int      `json:"id"`
		Lat *float64 `json:"lat"`
		Lon float64  `json:"lon"`
		// north is where the service takes it to be, though it may show no latitude.
		north float64
	}
	const k = 6
	var body []byte
	s := open(t, near+twoLists+fmt.Sprint("k: ", k), func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) })
	random := rand.New(rand.NewPCG(5, 6))
	for trial := range 200 {
		lists, all, north := map[string][]place{"branches": {}, "atms": {}}, map[string]float64{}, 50.0
		share, capsTheSum := random.Float64(), trial%2 == 0
		for id := range random.IntN(4 * k) {
			north += random.Float64() / 100
			p, list := place{id, new(north), 10, north}, "atms"
			if random.Float64() < share {
				list = "branches"
			}
			if trial > 20 && random.IntN(10) == 0 {
				p.Lat = nil
			} else {
				all[fmt.Sprint(list, "/", id)] = p.north
			}
			if len(lists[list]) < k && (!capsTheSum || id < k) {
				lists[list] = append(lists[list], p)
			}
		}
		body, _ = json.Marshal(lists)
		answer, err := s.Nearest(t.Context(), origin)
		if err != nil || len(answer.Records) > k || len(answer.Records) > 0 && answer.Proved <= 0 {
			t.Fatalf("%s: got %+v, %v", body, answer, err)
		}
		for _, r := range answer.Records {
			delete(all, r.ID)
		}
		for id, north := range all {
			if sphere.Distance(origin, orb.Point{10, north}) < answer.Proved {
				t.Fatalf("%s: %s is missing within %v m", body, id, answer.Proved)
			}
		}
	}
}

func TestARecordInTwoListsIsDoubted(t *testing.T) {
	answer, err := open(t, near+twoLists+"k: 5", always(`{"branches": [`+shop+`], "atms": [`+shop+`]}`)).Nearest(t.Context(), origin)
	if err != nil || !slices.Contains(strings.Fields(fmt.Sprint(answer.Doubts)), "[{lists-overlap") {
		t.Errorf("got %+v, %v", answer, err)
	}
}
