package adapters_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/paulmach/orb"
)

// These are the stand-ins for services that take a box.

// inBox returns the shops in a box, with its edges widened by a share of its size, the newest first.
func (x exchange) inBox(shops []shop, edges []string, wider float64) []shop {
	if len(edges) != 4 {
		x.t.Errorf("%q is not a box", edges)
		return nil
	}
	west, south := x.number(edges[0], -180, 180), x.number(edges[1], -90, 90)
	box := orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{x.number(edges[2], west, 180), x.number(edges[3], south, 90)}}
	box = box.Pad(wider * (box.Top() - box.Bottom()))
	found := slices.DeleteFunc(slices.Clone(shops), func(s shop) bool { return !box.Contains(orb.Point{s.lon, s.lat}) })
	slices.Reverse(found)
	return found
}

func geoJSONPoint(s shop) object { return object{"type": "Point", "coordinates": list{s.lon, s.lat}} }

func feature(s shop) any {
	return object{"type": "Feature", "id": s.id, "geometry": geoJSONPoint(s), "properties": object{"OBJECTID": s.id}}
}

func arcGIS(x exchange, shops []shop) {
	q := x.query("/arcgis/rest/services/Shops/FeatureServer/0/query",
		"where=1%3D1&geometryType=esriGeometryEnvelope&spatialRel=esriSpatialRelIntersects&inSR=4326&outSR=4326&outFields=*&f=geojson",
		"geometry", "resultRecordCount")
	found := x.inBox(shops, strings.Split(q.Get("geometry"), ","), 0.01)
	// The limit applies before the index's false matches are taken out, so a reply that is cut off comes back short.
	limit := 0.9 * x.whole(q.Get("resultRecordCount"), 1, 2000)
	reply := object{"type": "FeatureCollection", "features": window(found, 0, limit, feature)}
	switch {
	case len(found) <= int(limit):
	case len(found)%2 == 0:
		reply["exceededTransferLimit"] = true
	default:
		reply["properties"] = object{"exceededTransferLimit": true}
	}
	x.send(reply)
}

func ogcFeatures(x exchange, shops []shop) {
	q := x.query("/collections/shops/items", "", "bbox", "limit")
	if !strings.HasPrefix(x.r.Header.Get("Accept"), "application/geo+json") {
		fmt.Fprint(x.w, "<h1>Shops</h1>")
		return
	}
	const ownMaximum = 500
	found := x.inBox(shops, strings.Split(q.Get("bbox"), ","), 0)
	features := window(found, 0, min(x.whole(q.Get("limit"), 1, 10_000), ownMaximum), feature)
	links := list{object{"rel": "self", "href": x.r.URL.String()}}
	if len(features) < len(found) {
		links = append(links, object{"rel": "next", "href": fmt.Sprintf("%s&offset=%d", x.r.URL, len(features))})
	}
	x.send(object{"type": "FeatureCollection", "features": features, "links": links, "numberMatched": len(found), "numberReturned": len(features)})
}

func iNaturalist(x exchange, shops []shop) {
	q := x.query("/v1/observations", "taxon_id=48662", "swlng", "swlat", "nelng", "nelat", "per_page")
	found := x.inBox(shops, []string{q.Get("swlng"), q.Get("swlat"), q.Get("nelng"), q.Get("nelat")}, 0)
	results := window(found, 0, x.whole(q.Get("per_page"), 1, 200), func(s shop) any {
		return object{"id": s.id, "geojson": geoJSONPoint(s), "location": fmt.Sprint(s.lat, ",", s.lon), "taxon": object{"name": "Danaus plexippus"}, "obscured": false}
	})
	x.send(object{"total_results": len(found), "page": 1, "per_page": len(results), "results": results})
}
