package standin

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// unlimitedRate is what a source file asks of a stand-in that has no limit.
const unlimitedRate = 2000

// SourceFile returns a source file for the service at address, which is
// HOST:PORT. It maps the named fields of the records.
func (s *Server) SourceFile(address string, fields []string) []byte {
	limits, perSecond := s.oracle.Limits(), s.options.Rate
	if perSecond == 0 {
		perSecond = unlimitedRate
	}
	var text []byte
	if limits.Search.Form() != oracle.Point {
		text = fmt.Appendf(text, "search: %s\n", limits.Search)
	}
	text = fmt.Appendf(text, "url: \"http://%s%s?%s\"\nk: %d\n", address, s.route().path, s.route().query, limits.K)
	if g := limits.Gazetteer; g != nil {
		text = fmt.Appendf(text, "gazetteer: %s\nplace_error: %sm\n", field.YAML(s.options.Gazetteer), strconv.FormatFloat(g.OffBy(), 'f', -1, 64))
	}
	if limits.Radius > 0 {
		text = fmt.Appendf(text, "radius: %sm\n", strconv.FormatFloat(limits.Radius, 'f', -1, 64))
	}
	text = fmt.Appendf(text, "rate: %s/s\nresults: stores\n", strconv.FormatFloat(perSecond, 'f', -1, 64))
	if limits.Totals {
		text = append(text, "total: total\n"...)
	}
	text = append(text, "fields:\n  id: id\n"...)
	if !limits.RankOnly {
		text = append(text, "  lat: geo.lat\n  lon: geo.lng\n"...)
	}
	for _, name := range fields {
		if name != "" {
			key := stepAside(name, "id", "lat", "lon", "point", "latlon", "lonlat")
			text = fmt.Appendf(text, "  %s: %s\n", field.YAML(key), field.YAML(gjson.Escape(replyKey(name))))
		}
	}
	return text
}

func replyKey(name string) string { return stepAside(name, "id", "geo") }

// stepAside adds an underscore to a name that is taken. Flags such as --avg ignore underscores, so they still find it.
func stepAside(name string, taken ...string) string {
	if slices.Contains(taken, strings.TrimRight(name, "_")) {
		return name + "_"
	}
	return name
}
