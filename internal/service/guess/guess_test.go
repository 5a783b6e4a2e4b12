package guess

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

var (
	vienna = orb.Point{16.37, 48.2}
	places = []orb.Point{{16.3702, 48.2004}, {16.3811, 48.2102}}
)

// A shape is a reply with two records. In row, %[1]d is the id, %[2]v the latitude and %[3]v the longitude.
type shape struct{ frame, row, between string }

func (s shape) reply() string {
	var rows []string
	for i, p := range places {
		rows = append(rows, fmt.Sprintf(s.row, 101+i, p.Lat(), p.Lon()))
	}
	return fmt.Sprintf(s.frame, strings.Join(rows, s.between))
}

// Each shape has a line that the guess must hold.
var shapes = map[string]struct {
	shape
	line string
}{
	"nested": {shape{`{"places":[%s]}`, `{"id":"p%d","location":{"latitude":%v,"longitude":%v},"rating":4.5}`, ","}, "  rating: rating"},
	"a viewport too": {shape{`{"html_attributions":[],"results":[%s],"status":"OK"}`,
		`{"geometry":{"viewport":{"northeast":{"lat":48.9,"lng":16.9}},"location":{"lat":%[2]v,"lng":%[3]v}},"place_id":"p%[1]d"}`, ","}, "  id: place_id"},
	"GeoJSON": {shape{`{"type":"FeatureCollection","features":[%s]}`,
		`{"properties":{"osm_type":"N","osm_id":%[1]d},"geometry":{"type":"Point","coordinates":[%[3]v,%[2]v]}}`, ","}, "  id: [properties.osm_type, properties.osm_id]"},
	"latitude first":     {shape{`{"data":[%s]}`, `{"storeId":%d,"pos":[%v,%v]}`, ","}, "  id: storeId"},
	"bare, with strings": {shape{`[%s]`, `{"id":"%d","lat":"%v","lng":"%v","distance":0.5}`, ","}, "  lon: lng"},
	"one string": {shape{`{"_shards":{"failed":0},"hits":{"total":{"value":9},"hits":[%s]}}`, `{"_id":"%d","_source":{"loc":"%v,%v"}}`, ","},
		"total: hits.total.value"},
	"WKT":           {shape{`[%s]`, `{"uuid":"%[1]d","geom":"POINT(%[3]v %[2]v)"}`, ","}, "  lonlat: geom"},
	"a second list": {shape{`{"distances":[{"id":"a","km":0.1},{"id":"b","km":0.4},{"id":"c","km":1.5}],"count":7,"entities":[%s]}`, `{"meta":{"id":"%d"},"c":{"latitude":%v,"longitude":%v}}`, ","}, "total: count"},
	"no names":      {shape{`{"r":[%s]}`, `[%d,"shop",%v,%v]`, ","}, `  lat: "2"`},
	"query echoed":  {shape{`[%s]`, `{"id":%d,"q":{"lat":48.2,"lon":16.37},"place":{"lat":%v,"lon":%v}}`, ","}, "  lat: place.lat"},
	"keyed by id":   {shape{`{"stores":{%s}}`, `"%[1]d":{"id":%[1]d,"lat":%v,"lng":%v}`, ","}, `results: "stores.@values"`},
	"odd keys":      {shape{`{"a.b: #c\n":[%s]}`, `{"id":%d,"x.lat":1,"geo lat":%v,"geo lng":%v,"null":"\u001b"}`, ","}, `  "null": "null"`},
	"JSONP":         {shape{`show({"stores":[%s]});`, `{"id":%d,"lat":%v,"lng":%v}`, ","}, `embedded: {after: "show("}`},
	"in a script":   {shape{`<html><script>var a = {"b":1}; window.stores = [%s];</script>`, `{"id":%d,"lat":%v,"lng":%v}`, ","}, `embedded: {after: "window.stores ="}`},
	"attributes": {shape{`<div id="top"><ul class="list">%s</ul></div>`,
		`<li class="store open" data-id="%d" data-lat="%v" data-lng="%v"><b class="name">Shop</b></li>`, ""}, "  name: b.name"},
	"JSON in a string": {shape{`{"d":"{\"stores\":[%s]}"}`, `{\"id\":%d,\"lat\":%v,\"lng\":%v}`, ","}, "results: d.stores"},
	"JSON in a field":  {shape{`[%s]`, `{"id":%d,"geo":"{\"lat\":%v,\"lng\":%v}"}`, ","}, "  lat: geo.lat"},
	"HTML in JSON": {shape{`{"count":2,"data":{"html":"<ul>%s</ul>"}}`, `<li class='shop' data-id='%d' data-lat='%v' data-lng='%v'>Shop</li>`, ""},
		"within: data.html"},
	"HTML in a field": {shape{`[%s]`, `{"id":%d,"popup":"<p class='pin' data-lat='%v' data-lng='%v'>Shop</p>"}`, ","},
		`  lat: {path: popup, select: "p.pin@data-lat"}`},
	"table rows": {shape{`%s`, `<tr class="shop" data-id="%d" data-lat="%v" data-lng="%v"><td>Shop</td></tr>`, ""}, "results: tr.shop"},
	"XML with CDATA": {shape{`<?xml version="1.0"?><shops>%s</shops>`,
		`<shop id="%d"><name lang="de"><![CDATA[A & <b>B]]></name><lat><![CDATA[%v]]></lat><lng>%v</lng></shop>`, ""}, "  name: name"},
	"XML attributes": {shape{`<markers>%s</markers>`, `<marker id="%d" lat="%v" lng="%v"/>`, ""}, "results: markers.marker"},
	"a PHP notice": {shape{"<br />\n<b>Notice</b>:  Undefined index: q in <b>/var/www/find.php</b> on line <b>7</b><br />\n[%s]",
		`{"id":%d,"lat":%v,"lng":%v}`, ","}, "  id: id"},
	"GraphQL": {shape{`{"data":{"shops":{"totalCount":9,"edges":[%s]}}}`, `{"node":{"id":"%d","geo":{"lat":%v,"lng":%v},"owner":{"name":"A"}}}`, ","},
		"  name: node.owner.name"},
	"more ads than results": {shape{`{"sponsored":[{"id":1,"lat":48.5,"lng":16.1},{"id":7,"lat":48.6,"lng":16.1},{"id":3,"lat":48.7,"lng":16.1}],"shops":[%s]}`,
		`{"id":%d,"lat":%v,"lng":%v}`, ","}, "results: shops"},
	"map links": {shape{`<main>%s</main>`, `<div class="card" id="s%d"><a class="map" href="/map?q=%v,%v">Map</a></div>`, ""}, "results: div.card"},
}

// The guess is checked by reading the same reply with it.
func TestAGuessReadsItsReply(t *testing.T) {
	for name, test := range shapes {
		t.Run(name, func(t *testing.T) {
			layout, found := From([]byte(test.reply()), vienna)
			lines := strings.Join(layout.Lines, "\n") + "\n"
			if !found || !layout.Located || !strings.Contains(lines, test.line+"\n") || strings.Contains(lines, "distance") || strings.Contains(lines, "#text") {
				t.Fatalf("want %q in:\n%s", test.line, lines)
			}
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, test.reply()) }))
			defer server.Close()
			source, err := adapters.Parse([]byte("url: " + server.URL + "/?at={lat},{lon}\nk: 2\npublished_api: true\n" + lines))
			if err != nil {
				t.Fatalf("%v in:\n%s", err, lines)
			}
			answer, err := source.Nearest(t.Context(), vienna)
			if r := answer.Records; err != nil || len(r) != 2 || r[0].Point != places[0] || r[1].Point != places[1] || r[0].ID == r[1].ID {
				t.Errorf("%v, %v with:\n%s", r, err, lines)
			}
		})
	}
}

func TestALoneObjectIsAListOfOne(t *testing.T) {
	for body, want := range map[string]string{
		`{"requestId":"r1","shops":{"shop":{"id":7,"geo":{"lat":48.21,"lng":16.38}}}}`: "shops.shop",
		`<markers><marker id="7" lat="48.21" lng="16.38"/></markers>`:                  "markers.marker",
		`{"id":7,"lat":48.21,"lng":16.38}`:                                             "",
	} {
		if layout, _ := From([]byte(body), vienna); !layout.Located || layout.List.Path != want || layout.List.Rows != 1 {
			t.Errorf("%s: %+v", body, layout)
		}
	}
}

func TestPoorIDsAreLeftOut(t *testing.T) {
	for _, ids := range [][4]int{{1, 2, 3, 4}, {7, 7, 8, 9}} {
		var rows []string
		for i, id := range ids {
			rows = append(rows, fmt.Sprintf(`{"id":%d,"lat":48.2%d,"lon":16.4}`, id, i))
		}
		if layout, _ := From([]byte("["+strings.Join(rows, ",")+"]"), vienna); strings.Join(layout.Lines, "") != "fields:  lat: lat  lon: lon" {
			t.Errorf("ids %v: %q", ids, layout.Lines)
		}
	}
}

func TestIDsAloneAreNotLocated(t *testing.T) {
	if layout, found := From([]byte(`{"near":[{"id":"a","rating":4.5,"price":2.5},{"id":"b","rating":3.5,"price":1.5}]}`), vienna); !found || layout.Located {
		t.Errorf("%v, %v", layout, found)
	}
}

func TestRepliesWithoutRecords(t *testing.T) {
	for _, body := range []string{"", `""`, "{}", `{"stores":[]}`, `[1,2]`, `{"id":"r1","lat":48.2,"lng":16.37,"stores":[]}`, `<p id="a">Nothing near</p>`,
		strings.Repeat("[", 100_000), strings.Repeat("[", 5000) + strings.Repeat("]", 5000), strings.Repeat("<div>", 5000)} {
		if layout, found := From([]byte(body), vienna); found {
			t.Errorf("%.40q gave %q", body, layout.Lines)
		}
	}
}

// Whatever a reply holds, it cannot add a setting to the source file.
func FuzzFrom(f *testing.F) {
	for _, test := range shapes {
		f.Add([]byte(test.reply()))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		layout, _ := From(body, vienna)
		for _, line := range layout.Lines {
			if strings.ContainsAny(line, "\n\r\x1b") {
				t.Fatalf("%q", line)
			}
		}
		spec, err := sourcefile.Parse([]byte("url: http://127.0.0.1/{lat}/{lon}\nk: 2\n" + strings.Join(layout.Lines, "\n")))
		if err == nil && (len(spec.Headers) > 0 || spec.K != 2) {
			t.Fatalf("%q", layout.Lines)
		}
	})
}
