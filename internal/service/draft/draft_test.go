package draft

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/curl"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/region"
)

const site = "http://127.0.0.1"

func read(t testing.TB, command string) (*Copy, error) {
	t.Helper()
	austria, err := region.Parse("9.5,46.4,17.2,49")
	if err != nil {
		t.Fatal(err)
	}
	request, err := curl.Parse(command)
	if err != nil {
		return nil, err
	}
	return Read(request, austria)
}

func mustRead(t *testing.T, command string) *Copy {
	t.Helper()
	c, err := read(t, command)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// command takes a path and query, and after a space any body.
func command(request string) string {
	address, body, hasBody := strings.Cut(request, " ")
	if !hasBody {
		return "curl '" + site + address + "'"
	}
	return "curl '" + site + address + "' --data-raw '" + body + "'"
}

func (d Draft) String() string {
	return strings.TrimSpace(strings.TrimPrefix(d.URL, site) + " " + d.Body)
}

func TestTheQueryIsFoundWhereverItIs(t *testing.T) {
	for _, test := range [][2]string{
		{"/s?lat=48.2&lng=16.37&limit=10&radius=25&kind=7", "/s?lat={lat}&lng={lon}&limit={k}&radius={radius_km}&kind=7"},
		{"/s?_=1766210000000&latitude=48&longitude=16&r=0.83746519283746&n=5&utm_source=a", "/s?latitude={lat}&longitude={lon}&n={k}"},
		{"/s?ll=48.2%2C16.37&distance=50&unit=miles&price=1.5,9.5", "/s?ll={lat}%2C{lon}&distance={radius_mi}&unit=miles&price=1.5,9.5"},
		{"/s?rating=3.5,4.5&at=16.37,48.2", "/s?rating=3.5,4.5&at={lon},{lat}"},
		{"/s?gscoord=48.2|16.37&gsradius=10000&gslimit=50", "/s?gscoord={lat}|{lon}&gsradius={radius_m}&gslimit={k}"},
		{"/s?at=48.2,16.37&in=circle:48.2,16.37;r=5000", "/s?at={lat},{lon}&in=circle:{lat},{lon};r={radius_m}"},
		{"/s?geocode=48.2,16.37,10mi", "/s?geocode={lat},{lon},{radius_mi}mi"},
		{"/s?p=POINT(16.37+48.2)", "/s?p=POINT({lon}%20{lat})"},
		{"/s?a=48.2&b=16.37&v=2", "/s?a={lat}&b={lon}&v=2"},
		{"/s?x=16.37&y=48.2&w=100", "/s?x={lon}&y={lat}&w=100"},
		{"/s?lat=48.2&lng=16.37&userLat=47.1&userLng=15.4", "/s?lat={lat}&lng={lon}&userLat={lat}&userLng={lon}"},
		{"/s?lat=48.2&lng=16.37&address=Wien&q=coffee&country=AT", "/s?lat={lat}&lng={lon}&q=coffee&country=AT"},
		{"/s?lat=48.2&lng=16.37&f={a}&callback=jQuery351_176", "/s?lat={lat}&lng={lon}&f=%7Ba%7D&callback=callback"},
		{"/s?lat=48.3&lng=14.29&q=Linz,+Austria&key=amenity", "/s?lat={lat}&lng={lon}&key=amenity"},
		{"/s?lat=48.2&lng=16.37&price_limit=90&limit=5&min_distance=1&token=opensesame", "/s?lat={lat}&lng={lon}&price_limit=90&limit={k}&min_distance=1&token=${SITE_TOKEN}"},
		{"/v1.0/near/48.2/16.37/20.json", "/v1.0/near/{lat}/{lon}/20.json"},
		{"/lat/48.2/lng/16.37/radius/30", "/lat/{lat}/lng/{lon}/radius/{radius_km}"},
		{"/map/@48.2,16.37,12z", "/map/@{lat},{lon},12z"},
		{"/g?variables=%7B%22lat%22%3A48.2%2C%22lng%22%3A16.37%7D", "/g?variables=%7B%22lat%22%3A{lat}%2C%22lng%22%3A{lon}%7D"},
		{"/s geo%5Blat%5D=48.2&geo%5Blng%5D=16.37&per_page=12", "/s geo%5Blat%5D={lat}&geo%5Blng%5D={lon}&per_page={k}"},
		{`/s {"zip":"1010","near":{"lat":"48.2","lon":16.37},"pageSize":9,"label":"a {b}"}`, `/s {"near":{"lat":"{lat}","lon":{lon}},"pageSize":{k},"label":"a {b\u007d"}`},
		{`/s { "where": { "coordinates": [ 16.37, 48.2 ] }, "distance": "50km" }`, `/s { "where": { "coordinates": [ {lon}, {lat} ] }, "distance": "{radius_km}km" }`},
		{`/s {"requests":[{"params":"aroundLatLng=48.2%2C%2016.37&hitsPerPage=20"}]}`, `/s {"requests":[{"params":"aroundLatLng={lat}%2C%20{lon}&hitsPerPage={k}"}]}`},
		{`/s {"d":"{\"lat\":48.2,\"lng\":16.37}"}`, `/s {"d":"{\"lat\":{lat},\"lng\":{lon}}"}`},
		{`/g {"query":"query($a:Float!){s(lat:$a){owner{name}}}","variables":{"lat":48.2,"lng":16.37,"first":5}}`,
			`/g {"query":"query($a:Float!){s(lat:$a){owner{name}}}","variables":{"lat":{lat},"lng":{lon},"first":{k}}}`},
		{`/g {"query":"{ s(lat: 48.2, lng: 16.37, limit: 5) { id } }"}`, `/g {"query":"{ s(lat: {lat}, lng: {lon}, limit: {k}) { id } }"}`},
		{"/x <r><latitude>48.2</latitude><longitude>16.37</longitude></r>", "/x <r><latitude>{lat}</latitude><longitude>{lon}</longitude></r>"},

		{"/b?w=16.1&s=48.1&e=16.5&n=48.3&limit=9", "/b?w={west}&s={south}&e={east}&n={north}&limit={k}"},
		{"/b?swlat=48.1&swlng=16.1&nelat=48.3&nelng=16.5", "/b?swlat={south}&swlng={west}&nelat={north}&nelng={east}"},
		{"/b?lat1=48.3&lon1=16.1&lat2=48.1&lon2=16.5", "/b?lat1={north}&lon1={west}&lat2={south}&lon2={east}"},
		{"/b?bbox=16,48,17,48.5", "/b?bbox={west},{south},{east},{north}"},
		{"/b?bbox=48.1,16.1,48.3,16.5", "/b?bbox={south},{west},{north},{east}"},
		{"/b?area=16.1,16.5,48.1,48.3", "/b?area={west},{east},{south},{north}"},
		{"/b?northEast=48.3,16.5&southWest=48.1,16.1", "/b?northEast={north},{east}&southWest={south},{west}"},
		{`/b {"ne":{"lat":48.3,"lng":16.5},"sw":{"lat":48.1,"lng":16.1}}`, `/b {"ne":{"lat":{north},"lng":{east}},"sw":{"lat":{south},"lng":{west}}}`},
		{`/b {"bounds":[[48.1,16.1],[48.3,16.5]]}`, `/b {"bounds":[[{south},{west}],[{north},{east}]]}`},
		{`/b {"xmin":16.1,"ymin":48.1,"xmax":16.5,"ymax":48.3,"wkid":4326}`, `/b {"xmin":{west},"ymin":{south},"xmax":{east},"ymax":{north},"wkid":4326}`},
	} {
		c := mustRead(t, command(test[0]))
		if len(c.Readings) == 0 {
			t.Errorf("%s has no reading", test[0])
		} else if got := c.Draft(c.Readings[0], Choices{}).String(); got != test[1] {
			t.Errorf("%s\n got %s\nwant %s", test[0], got, test[1])
		}
	}
}

func TestARequestMayHaveSeveralReadings(t *testing.T) {
	for request, want := range map[string][]string{
		"/s?at=48.2,16.37":  {"/s?at={lat},{lon}", "/s?at={lon},{lat}"},
		"/s?at=-122.3,47.6": {"/s?at={lon},{lat}"},
		"/s?zip=1010&n=5":   nil,
		`/s {"box":{"sw":[48.1,16.1],"ne":[48.3,16.5]},"lat":48.2,"lng":16.3}`: {
			`/s {"lat":{lat},"lng":{lon}}`, `/s {"box":{"sw":[{south},{west}],"ne":[{north},{east}]},"lat":{lat},"lng":{lon}}`,
		},
	} {
		c := mustRead(t, command(request))
		var got []string
		for _, reading := range c.Readings {
			got = append(got, c.Draft(reading, Choices{}).String())
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q", request, got)
		}
	}
}

func TestKeysBecomeVariables(t *testing.T) {
	const key = "s3cr3tV4lue0123456789"
	for _, test := range [][2]string{
		{"/s?api_key=KEY&", "/s?api_key=${SITE_API_KEY}&"},
		{"/s?key=KEY&sort_key=distance&again=KEY&", "/s?key=${SITE_KEY}&sort_key=distance&again=${SITE_KEY}&"},
		{"/s?z=KEY&", "/s?z=${SITE_Z}&"},
		{"/KEY/s?", "/${SITE_KEY}/s?"},
		{"/s?f=%7B%22token%22%3A%22KEY%22%7D&", "/s?f=%7B%22token%22%3A%22${SITE_TOKEN}%22%7D&"},
		{"/s?x=%3Cappkey%3EKEY%3C/appkey%3E&", "/s?x=%3Cappkey%3E${SITE_APPKEY}%3C/appkey%3E&"},
	} {
		const point = "lat=48.2&lon=16.37"
		c := mustRead(t, command(strings.ReplaceAll(test[0], "KEY", key)+point))
		d := c.Draft(c.Readings[0], Choices{})
		if got := d.String(); got != test[1]+"lat={lat}&lon={lon}" || len(d.Keys) != 1 || d.Keys[0].Value != key {
			t.Errorf("%s: got %s and %+v", test[0], got, d.Keys)
		}
	}
}

func TestHeadersAndTokens(t *testing.T) {
	c := mustRead(t, `curl 'https://api.shop.co.uk/s?lat=48.2&lon=16.37&nonce=ab12' -H 'Authorization: Bearer k1' -H 'x-api-key: k2' `+
		`-H 'User-Agent: Mozilla/5.0' -H 'sec-ch-ua: "Chromium"' -H 'Accept: */*' -H 'Origin: https://shop.co.uk' -H 'If-None-Match: "7"' `+
		`-H 'Referer: https://api.shop.co.uk/stores?session=k3' -H 'X-Requested-With: XMLHttpRequest' -b 'cf_clearance=k4; sid=k5'`)
	const kept = "Authorization:Bearer ${SHOP_TOKEN} %sX-Api-Key:${SHOP_API_KEY} X-Requested-With:XMLHttpRequest"
	for tokens, want := range map[Tokens][2]string{
		NoTokens:     {"", ""},
		FreshTokens:  {"&nonce={nonce}", ""},
		CopiedTokens: {"&nonce=${SHOP_NONCE}", "Cookie:${SHOP_COOKIE} "},
	} {
		d := c.Draft(c.Readings[0], Choices{Tokens: tokens})
		if d.URL != "https://api.shop.co.uk/s?lat={lat}&lon={lon}"+want[0] || fmt.Sprint(d.Headers) != "map["+fmt.Sprintf(kept, want[1])+"]" {
			t.Errorf("%d: %s %v", tokens, d.URL, d.Headers)
		}
	}
	if cookies := c.Tokens()[1].Value; cookies != "sid=k5" || c.Page != "https://api.shop.co.uk/stores" {
		t.Errorf("the cookies are %q, and the page is %s", cookies, c.Page)
	}
}

func TestAMultipartFormIsWrittenAfresh(t *testing.T) {
	field := func(boundary, name, value, end string) string {
		return "--" + boundary + end + `Content-Disposition: form-data; name="` + name + `"` + end + end + value + end
	}
	const copied = "----WebKitFormBoundary7MA4"
	c := mustRead(t, command("/s "+field(copied, "city", "Wien", "\n")+field(copied, "lat", "48.2", "\n")+field(copied, "lng", "16.37", "\n")+"--"+copied+"--\n")+
		" -H 'Content-Type: multipart/form-data; boundary="+copied+"'")
	d := c.Draft(c.Readings[0], Choices{})
	if want := field(boundary, "lat", "{lat}", "\r\n") + field(boundary, "lng", "{lon}", "\r\n") + "--" + boundary + "--"; d.Body != want ||
		!strings.HasSuffix(d.Headers["Content-Type"], "="+boundary) {
		t.Errorf("%q, %v", d.Body, d.Headers)
	}
}

func TestALaterPageIsRefused(t *testing.T) {
	for query, refused := range map[string]bool{"page=2": true, "offset=20": true, "page=1": false, "offset=0": false, "from=2020": false} {
		if _, err := read(t, command("/s?lat=48.2&lon=16.37&"+query)); fault.IsInput(err) != refused {
			t.Errorf("%s: %v", query, err)
		}
	}
}

func TestPresetsAreKnownByTheirAddresses(t *testing.T) {
	known := map[string]string{
		"arcgis":                "https://gis.example/arcgis/rest/services/Trees/FeatureServer/0/query",
		"ogc-features":          "https://geo.example/collections/trees/items",
		"salesforce-commerce":   "https://shop.example/s/Shop/dw/shop/v23_2/stores",
		"salesforce-storefront": "https://shop.example/on/demandware.store/Sites-Shop-Site/default/Stores-FindStores",
		"wp-store-locator":      "https://shop.example/blog/wp-admin/admin-ajax.php?lat=1&action=store_search",
		"algolia":               "https://ab12-dsn.algolia.net/1/indexes/*/queries",
		"elasticsearch":         "https://search.example/shops/_search",
	}
	for _, name := range sourcefile.Presets() {
		// A preset that has an address of its own is known by it.
		if spec, err := sourcefile.Parse([]byte("preset: " + name)); err == nil {
			known[name] = spec.URL.Fill(func(string) string { return "0" })
		}
		if got := Recognise(known[name], "").Name; got != name {
			t.Errorf("%s is taken for %q, not for %s", known[name], got, name)
		}
	}
	for _, address := range []string{
		"https://shop.example/wp-admin/admin-ajax.php?action=other", "https://shop.example/api.yelp.com/v3/businesses/search",
		"https://api.yelp.com.shop.example/v3/businesses/search", "https://shop.example/reverse",
	} {
		if got := Recognise(address, "").Name; got != "" {
			t.Errorf("%s is taken for %s", address, got)
		}
	}
}

// Whatever a request holds, a draft sends it nowhere else, and with no edits it is the request.
func FuzzRead(f *testing.F) {
	f.Add("/near/48.2,16.37?key=a1b2c3d4e5&n=5", `{"a":["x=1.5&y=2.5",{"ne":[1.5,2.5]}],"b":"\u00e9 r=5km"}`)
	f.Add("/?bbox=1,2,3,4&lat=1.5&lon=2.5", "a=%7B%22zip%22%3A1010%7D&nonce=1")
	f.Fuzz(func(t *testing.T, address, body string) {
		c, err := read(t, "curl '"+site+"/"+strings.ReplaceAll(address, "'", "")+"' --data-raw '"+strings.ReplaceAll(body, "'", "")+"'")
		if err != nil {
			return
		}
		for _, root := range c.roots() {
			if got := (edits{}).template(root, asIs); got != root.text {
				t.Fatalf("%q became %q", root.text, got)
			}
		}
		for _, reading := range append(c.Readings, Reading{}) {
			if d := c.Draft(reading, Choices{}); !strings.HasPrefix(d.URL, site+"/") || len(d.Headers) > 0 {
				t.Fatalf("%+v", d)
			}
		}
	})
}
