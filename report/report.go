// Package report writes a result as a web page with a map, or as GeoJSON of the map's layers.
package report

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/region"
)

// Input is what a report tells of. Only Result and Region are required. Any of its text may come from outside.
type Input struct {
	// Result needs Records and Map for the map to show more than the region.
	Result *estimator.Result
	Region *region.Region

	// Title heads the page. If it is empty, one is made of Source and RegionName.
	Title      string
	RegionName string
	Source     string
	// Terms is the source's note on its terms of use.
	Terms string
	// Where and GroupBy are the options of those names.
	Where, GroupBy string
	// Zones are those of the options. With them the map shows the figures of each.
	Zones []region.Zone
	// Command repeats the run. It must hold no secret.
	Command string
	Version string

	// Truth holds the true values by estimate name, if they are known.
	Truth map[string]float64
	// Others are results of other methods for the same question.
	Others []*estimator.Result
}

var errIncomplete = fault.Inputf("a report needs a result and a region")

func (in Input) geometry() estimator.Map {
	if in.Result.Map == nil {
		return estimator.Map{}
	}
	return *in.Result.Map
}

// located reports whether a record has coordinates. Those of a rank-only source have the zero point.
func (in Input) located(r estimator.WeightedRecord) bool {
	return in.Result.Method != estimator.VoronoiRank || r.Point != orb.Point{}
}

var (
	//go:embed assets/page.html
	pageText string
	//go:embed assets/page.css
	style string
	//go:embed assets/geometry.js
	geometryScript string
	//go:embed assets/draw.js
	drawScript string
	//go:embed assets/shading.js
	shadingScript string
	//go:embed assets/map.js
	mapScript string
)

// HTML writes one page that needs no other file and no network.
func HTML(w io.Writer, in Input) error {
	if in.Result == nil || in.Region == nil {
		return errIncomplete
	}
	tmpl, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	data, notes, err := packMap(in)
	if err != nil {
		return err
	}
	script := `"use strict";` + "\n" + geometryScript + drawScript + shadingScript + mapScript
	p := newPage(in)
	p.MapNotes = append(p.MapNotes, notes...)
	// The URL alphabet needs no escaping, which would make the data a tenth longer.
	p.MapData = base64.RawURLEncoding.EncodeToString(data)
	p.Style, p.Script = template.CSS(style), template.JS(script)
	p.Policy = fmt.Sprintf("default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; style-src %s; script-src %s",
		policyHash(style), policyHash(script))
	return tmpl.Execute(w, p)
}

// policyHash lets the browser run one inline script or style sheet, and no other.
func policyHash(text string) string {
	// A browser hashes the text after it has changed CRLF, as in a Windows checkout, to LF.
	sum := sha256.Sum256([]byte(strings.ReplaceAll(text, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
