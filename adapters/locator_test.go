package adapters_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

const cardsSource = `
url: "%s/stores?near={lat},{lon}&page={page}"
format: html
k: 30
radius: 15km
rate: 100000/s
paging: {by: page, size: 10, first: 1}
results: li.store
total: .count
fields:
  id: "@data-id"
  latlon: {path: a.map@href, match: "q=([^&]+)"}
  name: h3
  rating: {path: .stars, as: decimal-comma}
replies:
  - {select: .nothing, means: empty}
  - {contains: Please try again, means: retry}
`

func cardsPage(x exchange, shops []shop) {
	q := x.query("/stores", "", "near", "page")
	lat, lon := x.point(q.Get("near"), ",")
	found := nearest(shops, lat, lon, 15_000)
	cards := window(found, 10*(x.whole(q.Get("page"), 1, 3)-1), 10, func(s shop) any {
		return fmt.Sprintf("<li class=store data-id=%d><h3>\n Caf\xe9 &amp; Bar </h3><span class=stars>4,5 von 5</span>"+
			`<a class=map href="/map?q=%f,%f&amp;z=1">Karte</a>`, s.id, s.lat, s.lon)
	})
	if len(cards) == 0 {
		cards = list{"<p class=nothing>Keine Filiale</p>"}
	}
	x.w.Header().Set("Content-Type", "text/html; charset=iso-8859-1")
	fmt.Fprintf(x.w, "<html><p class=count>%d Filialen</p><ul>%s</ul></html>", len(found), fmt.Sprint(cards...))
}

const scriptSource = `
url: "%s/stores"
form: {lat: "{lat}", lng: "{lon}", kind: shop & cafe}
k: 25
radius: 10mi
rate: 100000/s
embedded: {select: script, after: "window.stores ="}
results: list
fields: {lat: y, lon: x}
`

func scriptPage(x exchange, shops []shop) {
	x.want("the form", x.r.Method+" "+x.r.PostFormValue("kind"), "POST shop & cafe")
	lat, lon := x.point(x.r.PostFormValue("lat")+" "+x.r.PostFormValue("lng"), " ")
	comma := func(degrees float64) string { return strings.Replace(fmt.Sprintf("%f", degrees), ".", ",", 1) }
	data, _ := json.Marshal(object{"list": window(nearest(shops, lat, lon, 16_093.44), 0, 25, func(s shop) any {
		return object{"x": comma(s.lon), "y": comma(s.lat), "metres": s.metres}
	})})
	fmt.Fprintf(x.w, "<html><script>var a = {};</script><script>window.stores = %s; draw();</script></html>", data)
}

func TestHTMLLocatorsGiveTheRightCount(t *testing.T) {
	for name, c := range map[string]struct {
		source string
		serve  func(exchange, []shop)
	}{"cards": {cardsSource, cardsPage}, "script": {scriptSource, scriptPage}} {
		t.Run(name, func(t *testing.T) {
			shops := newShops(150)
			var requests atomic.Int64
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				switch requests.Add(1) {
				case 1:
					exchange{t, w, r}.query("/robots.txt", "")
					fmt.Fprint(w, "User-agent: *\nDisallow: /account\nCrawl-delay: 0.001\n")
				case 5:
					fmt.Fprint(w, "<html><h1>Please try again</h1></html>")
				default:
					c.serve(exchange{t, w, r}, shops)
				}
			}))
			defer server.Close()
			source := mustParse(t, c.source, server.URL)
			if result := mustCount(t, source, shops); result.Retries != 1 || int(requests.Load()) != result.Calls+2 {
				t.Errorf("%d calls and %d retries, but the site saw %d requests", result.Calls, result.Retries, requests.Load())
			}
			if empty, err := source.Nearest(t.Context(), study.Pad(5).Max); err != nil || len(empty.Records) > 0 || empty.Proved != source.Limits().Radius {
				t.Errorf("far away: got %+v, %v", empty, err)
			}
			if name != "cards" {
				return
			}
			answer, err := source.Nearest(t.Context(), study.Center())
			if err != nil || answer.Calls != 3 || answer.Total < 30 || fmt.Sprint(answer.Records[0].Fields) != "map[name:Café & Bar rating:4.5]" {
				t.Errorf("got %+v, %v", answer, err)
			}
		})
	}
}
