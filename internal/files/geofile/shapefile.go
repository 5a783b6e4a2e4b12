package geofile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// maxTableBytes is above MaxBytes because a .dbf pads its cells with spaces, and is not held in memory.
	maxTableBytes = 2 << 30
	// maxLabelBytes bounds a .prj or .cpg, which is one line.
	maxLabelBytes = 1 << 20
)

// A shapefile is its parts by their endings. All but ".shp" may be missing.
type shapefile map[string]*part

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// sideFile finds the file beside another that has a given ending, in either case.
func sideFile(name, ending string) string {
	for _, side := range []string{stem(name) + ending, stem(name) + strings.ToUpper(ending)} {
		if _, err := os.Stat(side); err == nil {
			return side
		}
	}
	return ""
}

// SideFiles returns the other files that are read with one of a Shapefile's. For any other file there are none.
func SideFiles(name string) (sides []string) {
	if !slices.Contains(shapefileParts, extension(name)) {
		return nil
	}
	for _, ending := range shapefileParts {
		if side := sideFile(name, ending); side != "" && side != name {
			sides = append(sides, side)
		}
	}
	return sides
}

func (r *reading) looseShapefile() error {
	parts := shapefile{}
	for _, ending := range shapefileParts {
		name := sideFile(r.path, ending)
		if name == "" && ending == ".shp" {
			name = r.path
		}
		if name == "" {
			continue
		}
		p, err := diskPart(name)
		if err != nil {
			return err
		}
		parts[ending] = p
	}
	if _, err := r.choose([]layer{{name: stem(filepath.Base(r.path))}}); err != nil {
		return err
	}
	return r.shapefile(parts, ToDegrees(r.path, ""))
}

func (r *reading) zippedShapefile(shapes, members []*part) error {
	named := map[string]int{}
	for _, p := range shapes {
		named[path.Base(p.name)]++
	}
	layers := make([]layer, len(shapes))
	for i, p := range shapes {
		layers[i] = layer{stem(path.Base(p.name)), layerKind(p)}
		if named[path.Base(p.name)] > 1 {
			layers[i].name = stem(p.name)
		}
	}
	if strings.EqualFold(path.Ext(r.layer), ".shp") {
		r.layer = stem(r.layer)
	}
	at, err := r.choose(layers)
	if err != nil {
		return err
	}
	parts := shapefile{}
	for _, p := range members {
		if ending := strings.ToLower(path.Ext(p.name)); strings.EqualFold(stem(p.name), stem(shapes[at].name)) && slices.Contains(shapefileParts, ending) {
			parts[ending] = p
		}
	}
	parts[".shp"] = shapes[at]
	return r.shapefile(parts, ToDegrees(inZip(r.path, shapes[at].name), ""))
}

// layerKind reads a .shp's header alone. One that is unreadable could hold anything.
func layerKind(p *part) Kind {
	header := make([]byte, shapeHeaderSize)
	err := p.stream(math.MaxInt64, func(content io.Reader) error {
		_, err := io.ReadFull(content, header)
		return err
	})
	if err != nil {
		return mixed
	}
	return shapeKind(le.Uint32(header[shapeTypeAt:]))
}

func (s shapefile) bytes(ending string, limit int64) ([]byte, error) {
	if s[ending] == nil {
		return nil, nil
	}
	return s[ending].bytes(limit)
}

// shapefile pairs each shape with the row of the same number. convert is the command that would put it in degrees.
func (r *reading) shapefile(parts shapefile, convert string) error {
	system, err := parts.bytes(".prj", maxLabelBytes)
	if err != nil {
		return err
	}
	if err := r.checkSystem(field.Trim(string(system)), convert); err != nil {
		return err
	}
	shapes, err := parts.shapes()
	if err != nil {
		return err
	}
	if parts[".dbf"] == nil {
		r.Note("there is no .dbf file beside the .shp, so the features have no properties")
		return r.pair(shapes, nil)
	}
	codePage, err := parts.bytes(".cpg", maxLabelBytes)
	if err != nil {
		return err
	}
	return parts[".dbf"].stream(maxTableBytes, func(content io.Reader) error {
		rows, err := openDBF(content, parts[".dbf"], string(codePage), &r.Remarks)
		if err != nil {
			return err
		}
		if err := r.pair(shapes, rows); err != nil {
			return err
		}
		return rows.finish(&r.Remarks)
	})
}

func (s shapefile) shapes() (*shapeReader, error) {
	data, err := s.bytes(".shp", MaxBytes)
	if err != nil {
		return nil, err
	}
	index, err := s.bytes(".shx", MaxBytes/2)
	if err != nil {
		return nil, err
	}
	return newShapeReader(data, index)
}

func (r *reading) pair(shapes *shapeReader, rows *dbfReader) error {
	mismatch := errors.New("the .shp and the .dbf hold different numbers of features, so one is cut short or belongs to another file")
	for number := 1; shapes.more(); number++ {
		shape, err := shapes.next()
		if err != nil {
			return fmt.Errorf("feature %d: %w", number, err)
		}
		feature, deleted := Feature{Shape: shape, Number: number}, false
		if rows != nil {
			if rows.left == 0 {
				return mismatch
			}
			feature.Columns = rows.columns
			if feature.Values, deleted, err = rows.next(); err != nil {
				return err
			}
		}
		if deleted {
			continue
		}
		if err := r.emit(feature); err != nil {
			return err
		}
	}
	if rows != nil && rows.left > 0 {
		return mismatch
	}
	return nil
}
