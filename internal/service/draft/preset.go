package draft

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// A Preset is a service that is known by its address.
type Preset struct {
	// Name is as `nearcount sources` lists it.
	Name string
	// Harmful gives, for each parameter that a study must not send, the reason.
	Harmful map[string]string
	// address matches the host and path, and mark is a parameter that the request must have too.
	address *regexp.Regexp
	mark    string
	// adds are parameters that make the answers longer or sounder, for a request that lacks them.
	adds []string
}

var presets = []Preset{
	{
		Name: "wp-store-locator", address: regexp.MustCompile(`/admin-ajax\.php$`), mark: "action=store_search",
		Harmful: map[string]string{"autoload": "it makes the site store every answer for good, and ignore the radius"},
		adds:    []string{"max_results=25", "search_radius=50"},
	},
	{Name: "mediawiki", address: regexp.MustCompile(`/api\.php$`), mark: "list=geosearch", adds: []string{"gslimit=10", "gsradius=500"}},
	{
		Name: "photon", address: regexp.MustCompile(`(^photon\.komoot\.io|:2322)/reverse/?$`),
		adds: []string{"limit=50", "radius=50", "dedupe=0"},
	},
	{Name: "algolia", address: regexp.MustCompile(`^[^/]+\.algolia(net\.com|\.net)/1/indexes/`)},
	{Name: "elasticsearch", address: regexp.MustCompile(`/_search$`)},
	{Name: "yext", address: regexp.MustCompile(`^[^/]+\.yext(apis)?\.com/v2/accounts/[^/]+/entities/geosearch$`)},
	{Name: "here", address: regexp.MustCompile(`^browse\.search\.hereapi\.com/v1/browse$`)},
	{Name: "foursquare", address: regexp.MustCompile(`^(places-)?api\.foursquare\.com/(v3/)?places/search$`)},
	{Name: "yelp", address: regexp.MustCompile(`^api\.yelp\.com/v3/businesses/search$`)},
	{Name: "arcgis", address: regexp.MustCompile(`(?i)/(Feature|Map)Server/\d+/query$`)},
	{Name: "ogc-features", address: regexp.MustCompile(`/collections/[^/]+/items$`)},
	{Name: "inaturalist", address: regexp.MustCompile(`^api\.inaturalist\.org/v1/observations$`)},
	{Name: "open-charge-map", address: regexp.MustCompile(`^api\.openchargemap\.io/v3/poi/?$`)},
	{Name: "salesforce-commerce", address: regexp.MustCompile(`/dw/shop/v\d+_\d+/stores$`)},
	{Name: "salesforce-storefront", address: regexp.MustCompile(`/Stores-FindStores$`)},
	{Name: "google-places", address: regexp.MustCompile(`^places\.googleapis\.com/v1/places:searchNearby$`)},
}

// Recognise returns the preset for a request, or the zero Preset. It sends nothing.
func Recognise(address, body string) Preset {
	u, err := url.Parse(address)
	if err != nil {
		return Preset{}
	}
	pairs := strings.Split(u.RawQuery+"&"+body, "&")
	for _, p := range presets {
		if p.address.MatchString(strings.ToLower(u.Host)+u.Path) && (p.mark == "" || slices.Contains(pairs, p.mark)) {
			return p
		}
	}
	return Preset{}
}

// LeftOut says why a harmful parameter was left out.
func (p Preset) LeftOut(name string) string {
	return "The parameter " + name + " was left out: " + p.Harmful[name] + "."
}

// complete returns a query with the parameters that the preset adds.
func (p Preset) complete(query, body string) string {
	for _, pair := range p.adds {
		if name, _, _ := strings.Cut(pair, "="); !strings.Contains("&"+query+"&"+body, "&"+name+"=") {
			query = strings.TrimPrefix(query+"&"+pair, "&")
		}
	}
	return query
}
