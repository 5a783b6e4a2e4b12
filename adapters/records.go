package adapters

import (
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// ReadRecords reads a file of places, for [oracle.NewMemory]: CSV, TSV, JSON
// Lines or GeoJSON, gzipped or not. It finds the id and the coordinates by their
// usual names, such as "lat" and "lon". The warnings tell of rows that were
// skipped or may have been misread. The reference is docs/files.md.
func ReadRecords(path string) ([]oracle.Record, []sampling.Warning, error) {
	set, err := points.Read(path, points.Options{})
	if err != nil {
		return nil, nil, err
	}
	return set.Records, set.Warnings, nil
}
