package remote

import (
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// tokenPair is a parameter whose whole value is the token, with the separators around it.
var tokenPair = regexp.MustCompile(`(^|[?&])[^?&=]+=\{token\}(&|$)`)

// A cursor says which page of an answer to ask for.
type cursor struct {
	// page and offset count from 0.
	page, offset int
	size         int
	// next is the token or the address that the page before gave.
	next string
}

func (s *Service) request(sent oracle.Shape, c cursor) (fetch.Request, error) {
	if s.keyErr != nil {
		return fetch.Request{}, s.keyErr
	}
	fill := func(t sourcefile.Template, escape func(string) string) string {
		return t.Fill(func(name string) string {
			if taken, ok := sourcefile.Taken(name); ok {
				return sourcefile.TakenSlot(taken) // It is filled as the request leaves.
			}
			return escape(s.value(name, sent, c))
		})
	}
	// An empty token is an error to some services, so the first page goes without the parameter.
	fillPairs := func(t sourcefile.Template) string {
		if c.next == "" && tokenPair.MatchString(string(t)) {
			t = sourcefile.Template(strings.TrimRight(tokenPair.ReplaceAllString(string(t), "$1"), "?&"))
		}
		return fill(t, sourcefile.EscapeURL)
	}

	r := fetch.Request{Method: s.spec.Method, URL: fillPairs(s.spec.URL), Header: http.Header{}, HTML: s.spec.Layout.HTML && s.spec.Layout.Within == ""}
	if s.spec.Paging.By == sourcefile.ByLink && c.next != "" {
		r.URL = c.next
	}
	if s.spec.SendsJSON() {
		r.Body = []byte(fill(s.spec.Body, escapeJSON))
	} else if s.spec.Body != "" {
		r.Body = []byte(fillPairs(s.spec.Body))
	}
	if s.spec.Layout.XML && s.spec.Layout.Within == "" {
		r.Header.Set("Accept", "application/xml, text/xml, */*;q=0.1")
	} else if !r.HTML {
		r.Header.Set("Accept", "application/json, */*;q=0.1")
	}
	for name, t := range s.spec.Headers {
		r.Header.Set(name, fill(t, strings.TrimSpace))
	}
	return r, nil
}

func bodyEscape(isJSON bool) func(string) string {
	if isJSON {
		return escapeJSON
	}
	return sourcefile.EscapeURL
}

func escapeJSON(text string) string {
	quoted := sourcefile.QuoteJSON(text)
	return quoted[1 : len(quoted)-1]
}

func (s *Service) value(name string, sent oracle.Shape, c cursor) string {
	at, radius := sent.Centre, s.spec.Radius
	if sent.Form == oracle.Disc {
		radius = sent.Radius
	}
	switch name {
	case "lat":
		return plain(at.Lat(), s.spec.Decimals)
	case "lon", "lng":
		return plain(sphere.WrapLon(at.Lon()), s.spec.Decimals)
	case "west":
		return plain(sent.Bound.Left(), s.spec.Decimals)
	case "south":
		return plain(sent.Bound.Bottom(), s.spec.Decimals)
	case "east":
		return plain(sent.Bound.Right(), s.spec.Decimals)
	case "north":
		return plain(sent.Bound.Top(), s.spec.Decimals)
	case "place":
		text, _ := s.textAt(at) // widen has checked it.
		return text
	case "k":
		return strconv.Itoa(c.size)
	case "radius", "radius_m":
		// Most services want whole metres. Rounding up keeps the stated radius proved.
		return plain(math.Ceil(radius-1e-6), 0)
	case "radius_km", "radius_mi":
		return plain(radius/sourcefile.RadiusUnits[name], 9)
	case "offset":
		return strconv.Itoa(s.spec.Paging.First + c.offset)
	case "page":
		return strconv.Itoa(s.spec.Paging.First + c.page)
	case "token":
		return c.next
	}
	return s.keys[strings.TrimPrefix(name, "$")]
}

// plain writes a number with no exponent and no needless zeros. With negative decimals it loses nothing.
func plain(x float64, decimals int) string {
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	if text == "-0" {
		return "0"
	}
	return text
}
