// Package features writes GeoJSON a feature at a time, so that a collection of any size takes little memory.
package features

import (
	"bufio"
	"encoding/json"
	"io"
	"math"

	"github.com/paulmach/orb"
)

// A Feature is one member of a collection.
type Feature struct {
	// ID is left out if it is empty.
	ID string
	// Geometry is a point, a line, a polygon or several of one of those, or nil for none.
	Geometry   orb.Geometry
	Properties map[string]any
}

// A Writer writes one FeatureCollection, a feature to a line. It keeps its first error for Close, and does nothing after it.
type Writer struct {
	w         *bufio.Writer
	separator string
	err       error
}

// NewWriter begins a collection.
func NewWriter(w io.Writer) *Writer {
	writer := &Writer{w: bufio.NewWriter(w), separator: "\n"}
	writer.write(`{"type":"FeatureCollection","features":[`)
	return writer
}

// Write adds a feature. A property that is NaN or infinite, which JSON lacks, is set to nil.
func (w *Writer) Write(f Feature) {
	if w.err != nil {
		return
	}
	for key, value := range f.Properties {
		if x, ok := value.(float64); ok && (math.IsNaN(x) || math.IsInf(x, 0)) {
			f.Properties[key] = nil
		}
	}
	type geometry struct {
		Type        string       `json:"type"`
		Coordinates orb.Geometry `json:"coordinates"`
	}
	feature := struct {
		ID         string         `json:"id,omitempty"`
		Type       string         `json:"type"`
		Properties map[string]any `json:"properties"`
		Geometry   *geometry      `json:"geometry"`
	}{ID: f.ID, Type: "Feature", Properties: f.Properties}
	if f.Geometry != nil {
		feature.Geometry = &geometry{f.Geometry.GeoJSONType(), f.Geometry}
	}
	var line []byte
	line, w.err = json.Marshal(feature)
	w.write(w.separator + string(line))
	w.separator = ",\n"
}

// Close ends the collection. It leaves the underlying writer open.
func (w *Writer) Close() error {
	w.write("\n]}\n")
	if w.err != nil {
		return w.err
	}
	return w.w.Flush()
}

func (w *Writer) write(text string) {
	if w.err == nil {
		_, w.err = w.w.WriteString(text)
	}
}
