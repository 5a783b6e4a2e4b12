package geofile

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/field"
)

// maxListBytes bounds a zip's list of members, which is read into memory. It has room for some 10,000.
const maxListBytes = 1 << 20

var errLongList = fmt.Errorf("the zip's list of members is longer than the limit of %d MiB", maxListBytes>>20)

// A part is a file on disk or a member of a zip. Its size can be trusted, since a member that outgrows it fails to read.
type part struct {
	name string
	size int64
	open func() (io.ReadCloser, error)
}

func diskPart(name string) (*part, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", name)
	}
	return &part{filepath.Base(name), info.Size(), func() (io.ReadCloser, error) { return os.Open(name) }}, nil
}

func zipPart(member *zip.File) *part {
	open := func() (io.ReadCloser, error) {
		const encrypted = 1
		if member.Flags&encrypted != 0 {
			return nil, errors.New("it is locked with a password: unpack the zip first")
		}
		// A .dbf is let off, since it may be nearly all padding.
		if err := textfile.CheckSwell(member); err != nil && !strings.EqualFold(path.Ext(member.Name), ".dbf") {
			return nil, fmt.Errorf("%w: if it is sound, unpack the zip first", err)
		}
		content, err := member.Open()
		if errors.Is(err, zip.ErrAlgorithm) {
			return nil, errors.New("it is compressed by a method other than Deflate: unpack the zip first")
		}
		return content, err
	}
	return &part{strings.ReplaceAll(member.Name, `\`, "/"), int64(min(member.UncompressedSize64, math.MaxInt64)), open}
}

// stream passes the part's content to use, unless it is longer than limit.
func (p *part) stream(limit int64, use func(io.Reader) error) error {
	if p.size > limit {
		return fmt.Errorf("%s holds %d bytes, and the limit is %d MiB", field.Quote(p.name), p.size, limit>>20)
	}
	content, err := p.open()
	if err != nil {
		return p.explain(err)
	}
	defer func() { _ = content.Close() }()
	return use(content)
}

// bytes reads to the part's end, where a zip's checksum is tested.
func (p *part) bytes(limit int64) (data []byte, err error) {
	err = p.stream(limit, func(content io.Reader) error {
		data = make([]byte, p.size)
		_, err := io.ReadFull(content, data)
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
		return p.explain(err)
	})
	return data, err
}

func (p *part) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s is cut short", field.Quote(p.name))
	}
	return fmt.Errorf("%s: %w", field.Quote(p.name), err)
}

// A rationedFile fails once it has given its ration of bytes.
type rationedFile struct {
	*os.File
	left int64
}

func (f *rationedFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.left -= int64(len(p)); f.left < 0 {
		return 0, errLongList
	}
	return f.File.ReadAt(p, offset)
}

// withMembers lists a zip's files, without the shadows that macOS adds.
func withMembers(name string, use func([]*part) error) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	rationed := &rationedFile{file, maxListBytes}
	archive, err := zip.NewReader(rationed, info.Size())
	if errors.Is(err, zip.ErrFormat) {
		return errors.New("the zip is cut short or corrupt")
	} else if err != nil {
		return err
	}
	rationed.left = math.MaxInt64
	var members []*part
	for _, member := range archive.File {
		if p := zipPart(member); member.Mode()&fs.ModeDir == 0 && !strings.HasPrefix(path.Base(p.name), "._") {
			members = append(members, p)
		}
	}
	return use(members)
}

func ending(members []*part, endings ...string) []*part {
	return slices.DeleteFunc(slices.Clone(members), func(p *part) bool {
		return !slices.Contains(endings, strings.ToLower(path.Ext(p.name)))
	})
}

// holdsFeatures tells a zip of geography from a workbook or a zipped table. A broken one is judged by its name.
func holdsFeatures(name string) bool {
	found := extension(name) == ".zip" || extension(name) == ".shz"
	_ = withMembers(name, func(members []*part) error {
		found = len(ending(members, ".shp", ".kml", ".kmz", ".gpkg", ".geojson", ".gdbtable")) > 0
		return nil
	})
	return found
}

func (r *reading) archive() error {
	return withMembers(r.path, func(members []*part) error {
		shapes, documents := ending(members, ".shp"), ending(members, ".kml")
		others, tables := ending(members, ".kmz", ".gpkg", ".geojson"), ending(members, ".gdbtable")
		switch {
		case len(shapes) > 0:
			return r.zippedShapefile(shapes, members)
		case len(documents) > 0:
			return r.kml(documents)
		case len(others) > 0:
			return fmt.Errorf("only a Shapefile or KML can be read inside a zip: unpack %s first", field.Quote(others[0].name))
		case len(tables) > 0:
			return Unreadable("a file geodatabase", inZip(r.path, path.Dir(tables[0].name)))
		}
		return errors.New("the zip holds no .shp or .kml file")
	})
}
