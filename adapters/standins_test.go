package adapters_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Each stand-in checks a request against the service's published limits, and
// answers in its shape and with those of its quirks that a preset must absorb.

const apiKey = "k3y/with+odd=signs"

func mediaWiki(x exchange, shops []shop) {
	q := x.query("/w/api.php", "action=query&list=geosearch&format=json&formatversion=2&gsprop=type|country", "gscoord", "gsradius", "gslimit")
	lat, lon := x.point(q.Get("gscoord"), "|")
	radius := x.whole(q.Get("gsradius"), 10, 10_000)
	// The corners of the search box reach past the radius, with gaps.
	found := slices.DeleteFunc(nearest(shops, lat, lon, 1.4*radius), func(s shop) bool { return s.metres > radius && s.id%2 == 0 })
	pages := window(found, 0, x.whole(q.Get("gslimit"), 1, 500), func(s shop) any {
		return object{"pageid": s.id, "ns": 0, "title": fmt.Sprint("Page ", s.id), "lat": s.lat, "lon": s.lon, "dist": math.Round(s.metres*10) / 10, "primary": true}
	})
	// A page that is indexed but deleted uses up a place.
	if len(pages) == 500 {
		pages = pages[:497]
	}
	x.send(object{"batchcomplete": true, "query": object{"geosearch": pages}})
}

func photon(x exchange, shops []shop) {
	q := x.query("/reverse", "dedupe=0&osm_tag=amenity:cafe", "lat", "lon", "radius", "limit")
	lat, lon := x.point(q.Get("lat")+","+q.Get("lon"), ",")
	found := nearest(shops, lat, lon, 1000*x.number(q.Get("radius"), 0, 5000))
	x.send(object{"type": "FeatureCollection", "features": window(found, 0, x.whole(q.Get("limit"), 1, 50), func(s shop) any {
		// A node and a way can share a number, and some features have neither.
		properties := object{"osm_type": []string{"N", "W"}[s.id%2], "osm_id": s.id / 2, "osm_key": "amenity", "osm_value": "cafe"}
		if s.id%40 == 0 {
			properties = object{"osm_key": "amenity"}
		}
		return object{"type": "Feature", "properties": properties, "geometry": object{"type": "Point", "coordinates": list{s.lon, s.lat}}}
	})})
}

func wpStoreLocator(x exchange, shops []shop) {
	q := x.query("/wp-admin/admin-ajax.php", "action=store_search", "lat", "lng", "max_results", "search_radius")
	lat, lon := x.point(q.Get("lat")+","+q.Get("lng"), ",")
	found := nearest(shops, lat, lon, 1000*x.whole(q.Get("search_radius"), 1, 500))
	if len(found) == 0 {
		x.send("")
		return
	}
	x.send(window(found, 0, x.whole(q.Get("max_results"), 1, 100), func(s shop) any {
		return object{"id": fmt.Sprint(s.id), "store": "Shop", "lat": fmt.Sprintf("%.6f", s.lat), "lng": fmt.Sprintf("%.6f", s.lon), "distance": math.Round(s.metres/100) / 10}
	}))
}

func elasticsearch(x exchange, shops []shop) {
	var request struct {
		Size  float64
		Query struct{ Exists struct{ Field string } }
		Sort  [1]struct {
			By struct {
				Location     struct{ Lat, Lon float64 }
				Order, Unit  string
				DistanceType string `json:"distance_type"`
			} `json:"_geo_distance"`
		}
	}
	x.body("/shops/_search", &request)
	by := request.Sort[0].By
	x.want("the sort", by.Order+" "+by.DistanceType+" "+request.Query.Exists.Field, "asc arc location")
	found := nearest(shops, by.Location.Lat, by.Location.Lon, math.Inf(1))
	hits := window(found, 0, x.within(request.Size, 1, 10_000), func(s shop) any {
		forms := list{object{"lat": s.lat, "lon": s.lon}, list{s.lon, s.lat}, fmt.Sprintf("%f,%f", s.lat, s.lon), fmt.Sprintf("%f,%f,12.5", s.lat, s.lon), fmt.Sprintf("POINT (%f %f)", s.lon, s.lat)}
		return object{"_id": fmt.Sprint("s", s.id), "_source": object{"location": forms[s.id%len(forms)]}, "sort": list{s.metres}}
	})
	x.send(object{"timed_out": false, "_shards": object{"failed": 0}, "hits": object{"total": object{"value": len(found), "relation": "eq"}, "hits": hits}})
}

func algolia(x exchange, shops []shop) {
	var request struct {
		Query, AroundLatLng, AroundRadius string
		AroundPrecision, HitsPerPage      float64
		Distinct, EnableRules, Analytics  bool
	}
	x.body("/1/indexes/shops/query", &request)
	x.header("X-Algolia-Application-Id", apiKey)
	x.header("X-Algolia-Api-Key", apiKey)
	x.want("the query and radius", request.Query+request.AroundRadius, "all")
	lat, lon := x.point(request.AroundLatLng, ",")
	floor := func(degrees float64) float64 { return math.Floor(degrees*1e4) / 1e4 }
	floored := slices.Clone(shops)
	for i, s := range shops {
		floored[i].lat, floored[i].lon = floor(s.lat), floor(s.lon)
	}
	found := nearest(floored, floor(lat), floor(lon), math.Inf(1))
	bucket := func(s shop) int { return int(s.metres / request.AroundPrecision) }
	slices.SortFunc(found, func(a, b shop) int { return cmp.Or(bucket(a)-bucket(b), b.id-a.id) })
	hits := window(found, 0, x.within(request.HitsPerPage, 1, 1000), func(s shop) any {
		return object{"objectID": fmt.Sprint("s", s.id), "_geoloc": object{"lat": shops[s.id-1].lat, "lng": shops[s.id-1].lon}}
	})
	x.send(object{"hits": hits, "nbHits": len(found), "page": 0, "exhaustive": object{"nbHits": true}})
}

func yext(x exchange, shops []shop) {
	q := x.query("/v2/accounts/me/entities/geosearch", "entityTypes=location&v=20260801", "location", "radius", "limit", "offset")
	x.header("api-key", apiKey)
	lat, lon := x.point(q.Get("location"), ",")
	found := nearest(shops, lat, lon, 1609.344*x.number(q.Get("radius"), 0.1, 2500))
	offset, limit := x.whole(q.Get("offset"), 0, 9950), x.whole(q.Get("limit"), 1, 50)
	x.send(object{"meta": object{"uuid": "u1", "errors": list{}}, "response": object{
		"count": len(found),
		"geo":   object{"coordinate": object{"latitude": lat, "longitude": lon}},
		"entities": window(found, offset, limit, func(s shop) any {
			return object{"meta": object{"id": fmt.Sprint("s", s.id)}, "yextDisplayCoordinate": object{"latitude": s.lat, "longitude": s.lon}}
		}),
		"distances": window(found, offset, limit, func(s shop) any { return object{"id": fmt.Sprint("s", s.id), "distanceKilometers": s.metres / 1000} }),
	}})
}

func here(x exchange, shops []shop) {
	q := x.query("/v1/browse", "categories=100-1000", "at", "in", "limit", "apiKey")
	x.want("apiKey", q.Get("apiKey"), apiKey)
	lat, lon := x.point(q.Get("at"), ",")
	circle, radius, _ := strings.Cut(q.Get("in"), ";r=")
	x.want("the circle", circle, "circle:"+q.Get("at"))
	found := nearest(shops, lat, lon, x.whole(radius, 1, 250_000))
	x.send(object{"items": window(found, 0, x.whole(q.Get("limit"), 1, 100), func(s shop) any {
		position := object{"lat": math.Round(s.lat*1e5) / 1e5, "lng": math.Round(s.lon*1e5) / 1e5}
		return object{"id": fmt.Sprint("here:pds:place:", s.id), "resultType": "place", "position": position, "distance": int(s.metres)}
	})})
}

func foursquare(x exchange, shops []shop) {
	q := x.query("/places/search", "sort=DISTANCE", "ll", "radius", "limit", "cursor")
	x.header("Authorization", "Bearer "+apiKey)
	x.header("X-Places-Api-Version", "2025-06-17")
	lat, lon := x.point(q.Get("ll"), ",")
	found := nearest(shops, lat, lon, x.whole(q.Get("radius"), 0, 100_000))
	offset, limit := x.whole(cmp.Or(strings.TrimPrefix(q.Get("cursor"), "c"), "0"), 0, 1000), x.whole(q.Get("limit"), 1, 50)
	if int(offset+limit) < len(found) {
		q.Set("cursor", fmt.Sprint("c", offset+limit))
		x.w.Header().Set("Link", fmt.Sprintf(`<http://%s/places/search?%s>; rel="next"`, x.r.Host, q.Encode()))
	}
	x.send(object{"results": window(found, offset, limit, func(s shop) any {
		return object{"fsq_place_id": fmt.Sprint("5a", s.id), "latitude": s.lat, "longitude": s.lon, "distance": int(s.metres)}
	})})
}

func yelp(x exchange, shops []shop) {
	q := x.query("/v3/businesses/search", "categories=cafes&sort_by=distance", "latitude", "longitude", "radius", "limit", "offset")
	x.header("Authorization", "Bearer "+apiKey)
	lat, lon := x.point(q.Get("latitude")+","+q.Get("longitude"), ",")
	found := nearest(shops, lat, lon, 1.2*x.whole(q.Get("radius"), 0, 40_000))
	limit := x.whole(q.Get("limit"), 1, 50)
	businesses := window(found, x.whole(q.Get("offset"), 0, 240-limit), limit, func(s shop) any {
		return object{"id": fmt.Sprint("aBc", s.id), "coordinates": object{"latitude": s.lat, "longitude": s.lon}, "distance": s.metres, "rating": 4.5}
	})
	x.send(object{"businesses": businesses, "total": min(len(found), 240), "region": object{"center": object{"latitude": lat, "longitude": lon}}})
}

func googlePlaces(x exchange, shops []shop) {
	var request struct {
		IncludedTypes       []string
		MaxResultCount      float64
		RankPreference      string
		LocationRestriction struct {
			Circle struct {
				Center struct{ Latitude, Longitude float64 }
				Radius float64
			}
		}
	}
	x.body("/v1/places:searchNearby", &request)
	x.header("X-Goog-Api-Key", apiKey)
	x.header("X-Goog-FieldMask", "places.id,places.location")
	x.want("the ranking and types", fmt.Sprint(request.RankPreference, request.IncludedTypes), "DISTANCE[cafe]")
	circle := request.LocationRestriction.Circle
	found := nearest(shops, circle.Center.Latitude, circle.Center.Longitude, x.within(circle.Radius, 0, 50_000))
	// Protobuf's JSON leaves out an empty list, and a zero.
	if len(found) == 0 {
		x.send(object{})
		return
	}
	x.send(object{"places": window(found, 0, x.within(request.MaxResultCount, 1, 20), func(s shop) any {
		location := object{"latitude": s.lat}
		if s.lon != 0 {
			location["longitude"] = s.lon
		}
		return object{"id": fmt.Sprint("ChIJ", s.id), "location": location}
	})})
}

func openChargeMap(x exchange, shops []shop) {
	q := x.query("/v3/poi", "distanceunit=km&compact=true&verbose=false", "latitude", "longitude", "distance", "maxresults")
	x.header("X-API-Key", apiKey)
	lat, lon := x.point(q.Get("latitude")+","+q.Get("longitude"), ",")
	const smallerEarth = 6371.0 / 6378.1
	found := nearest(shops, lat, lon, 1000*smallerEarth*x.number(q.Get("distance"), 250/smallerEarth, 1000))
	x.send(window(found, 0, x.whole(q.Get("maxresults"), 1, 500), func(s shop) any {
		return object{"ID": s.id, "NumberOfPoints": 2, "AddressInfo": object{"ID": s.id + 7, "Title": "Car park", "Latitude": s.lat, "Longitude": s.lon}}
	}))
}

func salesforceCommerce(x exchange, shops []shop) {
	q := x.query("/s/Shop/dw/shop/v23_2/stores", "distance_unit=km", "latitude", "longitude", "max_distance", "count", "start")
	x.header("x-dw-client-id", apiKey)
	lat, lon := x.point(q.Get("latitude")+","+q.Get("longitude"), ",")
	found := nearest(shops, lat, lon, 1000*x.number(q.Get("max_distance"), 0, 20_012))
	stores := window(found, x.whole(q.Get("start"), 0, math.MaxInt32), x.whole(q.Get("count"), 1, 200), func(s shop) any {
		return object{"_type": "store", "id": fmt.Sprint("store", s.id), "latitude": s.lat, "longitude": s.lon, "distance_unit": "km"}
	})
	reply := object{"_v": "23.2", "_type": "store_result", "count": len(stores), "total": len(found)}
	if len(stores) > 0 {
		reply["data"] = stores
	}
	x.send(reply)
}

func salesforceStorefront(x exchange, shops []shop) {
	q := x.query("/on/demandware.store/Sites-Shop-Site/default/Stores-FindStores", "showMap=false", "lat", "long", "radius")
	lat, lon := x.point(q.Get("lat")+","+q.Get("long"), ",")
	const metresPerMile = 1609.344
	found := nearest(shops, lat, lon, metresPerMile*x.whole(q.Get("radius"), 1, 300))
	x.send(object{"action": "Stores-FindStores", "locations": "[]", "stores": window(found, 0, float64(len(found)), func(s shop) any {
		return object{"ID": fmt.Sprint("store", s.id), "name": "Shop", "latitude": s.lat, "longitude": s.lon}
	})})
}
