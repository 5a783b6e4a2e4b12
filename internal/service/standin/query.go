package standin

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// wholeEarth is the largest radius of a radius search that has no limit, in metres. It reaches past the antipode.
const wholeEarth = 20_100e3

// A route is where a search is served, with its query as a source file writes it.
type route struct{ path, query string }

var routes = map[oracle.Form]route{
	oracle.Point: {"/near", "lat={lat}&lon={lon}&limit={k}"},
	oracle.Disc:  {"/within", "lat={lat}&lon={lon}&km={radius_km}&limit={k}"},
	oracle.Box:   {"/box", "west={west}&south={south}&east={east}&north={north}&limit={k}"},
}

func (s *Server) route() route {
	if s.places != nil {
		return placeRoute
	}
	return routes[s.oracle.Limits().Search.Form()]
}

// Limits returns the limits of a stand-in. A radius search gets a largest radius, since its source file must state one.
func Limits(search oracle.Search, k int, radius float64, totals Totals) oracle.Limits {
	switch search {
	case oracle.RadiusSearch:
		radius = cmp.Or(radius, wholeEarth)
	case oracle.NearestSearch:
		search = ""
	}
	return oracle.Limits{Search: search, K: k, Radius: radius, Totals: totals.Stated()}
}

// parse lets a limit above k pass, to be cut without a word, as real services do.
func (s *Server) parse(values url.Values) (query oracle.Shape, limit int, err error) {
	limits := s.oracle.Limits()
	if query, err = s.parseQuery(values); err != nil {
		return query, 0, err
	}
	if !values.Has("limit") {
		return query, limits.K, nil
	}
	if limit, err = strconv.Atoi(values.Get("limit")); err != nil || limit < 1 {
		return query, 0, fmt.Errorf("limit must be a whole number from 1 to %d", limits.K)
	}
	return query, limit, nil
}

func (s *Server) parseQuery(values url.Values) (oracle.Shape, error) {
	if s.places == nil {
		return parseShape(values, s.oracle.Limits())
	}
	at, known := s.places[values.Get("place")]
	if !known {
		return oracle.Shape{}, errors.New("unknown place")
	}
	return oracle.PointAt(at), nil
}

func parseShape(values url.Values, limits oracle.Limits) (query oracle.Shape, err error) {
	number := func(name string, least, most float64) float64 {
		x, unreadable := strconv.ParseFloat(values.Get(name), 64)
		if unreadable != nil || !(least <= x && x <= most) {
			err = cmp.Or(err, fmt.Errorf("%s must be a number from %g to %g", name, least, most))
		}
		return x
	}
	point := func(lon, lat string) orb.Point { return orb.Point{number(lon, -180, 180), number(lat, -90, 90)} }
	switch limits.Search.Form() {
	case oracle.Box:
		query = oracle.BoxOf(orb.Bound{Min: point("west", "south"), Max: point("east", "north")})
		if query.Bound.IsEmpty() {
			err = cmp.Or(err, errors.New("west must not be above east, nor south above north"))
		}
	case oracle.Disc:
		const metresPerKm = 1000
		reach := min(limits.Reach(), 2*math.Pi*sphere.Radius)
		// The largest radius may be written with rounding.
		km := number("km", 0, math.Ceil(reach)/metresPerKm)
		query = oracle.DiscAt(point("lon", "lat"), min(km*metresPerKm, reach))
	default:
		query = oracle.PointAt(point("lon", "lat"))
	}
	return query, err
}
