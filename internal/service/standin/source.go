package standin

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/text/field"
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
	text := fmt.Appendf(nil, "url: \"http://%s/near?lat={lat}&lon={lon}&limit={k}\"\nk: %d\n", address, limits.K)
	if limits.Radius > 0 {
		text = fmt.Appendf(text, "radius: %sm\n", strconv.FormatFloat(limits.Radius, 'f', -1, 64))
	}
	text = fmt.Appendf(text, "rate: %s/s\nresults: stores\nfields:\n  id: id\n", strconv.FormatFloat(perSecond, 'f', -1, 64))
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
