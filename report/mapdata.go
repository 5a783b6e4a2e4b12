package report

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const (
	// maxPacked keeps a page under 5 MB, once base64 has made the data a third longer.
	maxPacked = 3_400_000
	// The most that a map draws of each kind. Together they stay within maxPacked.
	maxRecords, maxDiscs, maxBoxes, maxCells = 200_000, 100_000, 50_000, 5_000
	maxOutlineVertices                       = 50_000
	// maxFields and maxText bound what is shown of one record.
	maxFields, maxText = 40, 200
	// grid is the steps to a degree of the coordinates on the map, about a metre each.
	grid = 1e5
)

// mapData is what the page's script draws. Coordinates are lists of steps, as encode makes them.
type mapData struct {
	Grid    float64    `json:"grid"`
	Bound   [4]float64 `json:"bound"`
	Base    baseMap    `json:"base"`
	Outline [][]int    `json:"outline"`
	Cells   [][]int    `json:"cells"`
	// Boxes, Tiles and Uncovered hold two corners for each box.
	Boxes     []int `json:"boxes"`
	Tiles     []int `json:"tiles"`
	Uncovered []int `json:"uncovered"`
	Centres   []int `json:"centres"`
	// Radii are in metres.
	Radii   []float64 `json:"radii"`
	Records []int     `json:"records"`
	// Kinds runs beside Records.
	Kinds   []int    `json:"kinds"`
	Columns []column `json:"columns"`
	// Squares holds two corners for each square of the density grid.
	Squares  []int       `json:"squares"`
	Zones    []zoneShape `json:"zones"`
	Shadings []shading   `json:"shadings"`
}

// A column is one detail of every record on the map.
type column struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// packMap returns the map's data as gzipped JSON, and a sentence for each thing that had to be left out.
func packMap(in Input) (packed []byte, notes []string, err error) {
	geometry, bound := in.geometry(), in.Region.Bound()
	data := mapData{Grid: grid, Bound: [4]float64{bound.Min[0], bound.Min[1], bound.Max[0], bound.Max[1]}, Base: newBaseMap(bound)}
	data.Outline = encodeAll(simplifyTo(ringsOf(in.Region.Outline()), 0, maxOutlineVertices), grid)
	for _, cell := range thin(geometry.Cells, maxCells, "Voronoi cells", &notes) {
		data.Cells = append(data.Cells, encode(alongGreatCircles(cell), grid))
	}

	var tiles, centres, points []orb.Point
	for _, tile := range thin(geometry.Tiles, maxBoxes, "sampled tiles", &notes) {
		tiles = append(tiles, tile.Bound.Min, tile.Bound.Max)
	}
	data.Uncovered = encodeBoxes(thin(geometry.Uncovered, maxBoxes, "uncovered tiles", &notes))
	data.Boxes = encodeBoxes(thin(geometry.Boxes, maxBoxes, "searches", &notes))
	for _, disc := range thin(geometry.Discs, maxDiscs, "searches", &notes) {
		centres = append(centres, disc.Centre)
		data.Radii = append(data.Radii, math.Round(min(disc.Radius, math.Pi*sphere.Radius)))
	}
	var records []estimator.WeightedRecord
	dots := slices.DeleteFunc(in.dots(), func(d dot) bool { return !in.located(d.WeightedRecord) })
	for _, d := range thin(dots, maxRecords, "records seen", &notes) {
		records, points, data.Kinds = append(records, d.WeightedRecord), append(points, d.Point), append(data.Kinds, d.kind)
	}
	data.addShadings(in)
	data.Tiles = encode(tiles, grid)
	data.Centres, data.Records = encode(centres, grid), encode(points, grid)

	if packed, err = pack(data); err != nil || len(records) == 0 {
		return packed, notes, err
	}
	var leftOut []string
	if data.Columns, leftOut, err = details(records, maxPacked-len(packed)); err != nil {
		return nil, nil, err
	}
	if len(leftOut) > 0 {
		notes = append(notes, "To keep the page small, the records' details leave out "+field.Shorten(strings.Join(leftOut, ", "), maxText)+".")
	}
	packed, err = pack(data)
	return packed, notes, err
}

// details returns the columns that fit into some bytes, and the names of the others.
func details(records []estimator.WeightedRecord, room int) (columns []column, leftOut []string, err error) {
	add := func(name string, value func(estimator.WeightedRecord) string) {
		if len(columns)+len(leftOut) >= maxFields {
			leftOut = append(leftOut, name)
			return
		}
		c := column{field.Shorten(name, maxText), make([]string, len(records))}
		for i, r := range records {
			c.Values[i] = field.Shorten(value(r), maxText)
		}
		packed, packErr := pack(c)
		if err = errors.Join(err, packErr); len(packed) > room {
			leftOut = append(leftOut, name)
			return
		}
		columns, room = append(columns, c), room-len(packed)
	}
	add("id", func(r estimator.WeightedRecord) string { return r.ID })
	add("stands for", func(r estimator.WeightedRecord) string {
		if r.Weight == 0 || r.Weight == 1 {
			return ""
		}
		return figure.Number(r.Weight, figure.Decimals(r.Weight, 3)) + " records"
	})
	for _, name := range fieldNames(records) {
		add(name, func(r estimator.WeightedRecord) string { return field.Text(r.Fields[name]) })
	}
	return columns, leftOut, err
}

func pack(v any) ([]byte, error) {
	var b bytes.Buffer
	zipper := gzip.NewWriter(&b)
	err := errors.Join(json.NewEncoder(zipper).Encode(v), zipper.Close())
	return b.Bytes(), err
}

// thin returns at most some items, evenly spaced through a list, and notes if that is not all of them.
func thin[T any](items []T, most int, what string, notes *[]string) []T {
	if len(items) <= most {
		return items
	}
	*notes = append(*notes, fmt.Sprintf("The map draws %s of the %s %s.", figure.Count(most), figure.Count(len(items)), what))
	kept := make([]T, most)
	for i := range kept {
		kept[i] = items[int64(i)*int64(len(items))/int64(most)]
	}
	return kept
}

// encode rounds points to a grid and returns each as its step east and north from the one before.
func encode(points []orb.Point, stepsPerDegree float64) []int {
	steps := make([]int, 0, 2*len(points))
	var last [2]int
	for _, p := range points {
		at := [2]int{int(math.Round(p[0] * stepsPerDegree)), int(math.Round(p[1] * stepsPerDegree))}
		steps, last = append(steps, at[0]-last[0], at[1]-last[1]), at
	}
	return steps
}

func encodeBoxes(boxes []orb.Bound) []int {
	corners := make([]orb.Point, 0, 2*len(boxes))
	for _, box := range boxes {
		corners = append(corners, box.Min, box.Max)
	}
	return encode(corners, grid)
}

func encodeAll(lines []orb.LineString, stepsPerDegree float64) [][]int {
	all := make([][]int, len(lines))
	for i, line := range lines {
		all[i] = encode(line, stepsPerDegree)
	}
	return all
}

// alongGreatCircles closes a ring and adds vertices, so that straight edges in longitude and latitude follow its arcs.
func alongGreatCircles(ring orb.Ring) orb.Ring {
	var dense orb.Ring
	var follow func(a, b orb.Point, depth int)
	follow = func(a, b orb.Point, depth int) {
		if depth == 10 || math.Abs(math.Remainder(b[0]-a[0], 360)) < 1 {
			dense = append(dense, a)
			return
		}
		middle := sphere.Point(sphere.Vector(a).Add(sphere.Vector(b)))
		follow(a, middle, depth+1)
		follow(middle, b, depth+1)
	}
	for i, p := range ring {
		if next := ring[(i+1)%len(ring)]; p != next {
			follow(p, next, 0)
		}
	}
	return append(dense, dense[:min(len(dense), 1)]...)
}
