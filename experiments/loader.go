package experiments

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// A loader reads or builds each data set, region, index and prior once, for all the settings that share it.
type loader struct {
	ctx    context.Context
	files  *inputs
	made   map[string]any
	stores []*cache.Store

	remarks  func(notes []string, warnings []sampling.Warning)
	remarked map[string]bool
}

func newLoader(ctx context.Context, files *inputs, options Options) *loader {
	return &loader{ctx: ctx, files: files, made: map[string]any{}, remarks: options.Remarks, remarked: map[string]bool{}}
}

func (l *loader) close() {
	for _, store := range l.stores {
		_ = store.Close() // It was only read.
	}
}

// once returns what build returned the first time that it was given this key.
func once[T any](l *loader, key []any, build func() (T, error)) (T, error) {
	text := fmt.Sprintf("%#v", key)
	if made, ok := l.made[text]; ok {
		return made.(T), nil
	}
	made, err := build()
	if err == nil {
		l.made[text] = made
	}
	return made, err
}

// path finds a FILE or a FILE#LAYER, and records every file that will be read for it.
func (l *loader) path(location string) (string, error) {
	name := location
	if _, err := l.files.find(name); err != nil {
		name = geofile.WithoutLayer(location)
	}
	found, err := l.files.use(name, false)
	if err != nil {
		return "", err
	}
	for _, side := range geofile.SideFiles(found.path) {
		if _, err := l.files.use(strings.TrimSuffix(name, filepath.Ext(name))+filepath.Ext(side), false); err != nil {
			return "", err
		}
	}
	return found.path + location[len(name):], nil
}

func (l *loader) region(text string) (*region.Region, error) {
	return once(l, []any{"region", text}, func() (*region.Region, error) {
		location, missing := l.path(text)
		if missing != nil {
			// Parse would read it from the working folder, and the manifest would not know.
			file, _ := geofile.Split(text)
			if info, err := os.Stat(file); err == nil && !info.IsDir() {
				return nil, missing
			}
			location = text
		}
		area, err := region.Parse(location)
		if err == nil {
			l.remark(area.Notes(), area.Warnings())
		}
		return area, err
	})
}

// places returns the records of a data set that has coordinates.
func (l *loader) places(d *dataSet) ([]oracle.Record, error) {
	return once(l, []any{"places", d.name}, func() ([]oracle.Record, error) {
		switch {
		case d.source != "":
			return nil, errors.New("a cached source does not list its records, which this case needs")
		case d.generate == "normal" || d.table != "":
			return nil, errors.New("its rows have no coordinates")
		case d.towns != nil:
			return embeddedTowns(d.towns)
		case d.generate != "":
			area, err := l.region(d.region)
			if err != nil {
				return nil, err
			}
			return d.scatter(area), nil
		}
		path, err := l.path(d.file)
		if err != nil {
			return nil, err
		}
		set, err := points.ReadContext(l.ctx, path, points.Options{Lat: d.lat, Lon: d.lon, ID: d.id, Options: d.reading})
		if err != nil {
			return nil, withKey(err)
		}
		l.remarkOnData(set.Notes, set.Warnings)
		return set.Records, nil
	})
}

// inside returns the records of a setting that lie in its region.
func (l *loader) inside(s *setting, area *region.Region) ([]oracle.Record, error) {
	return once(l, []any{"inside", s.data.name, s.text["region"]}, func() ([]oracle.Record, error) {
		records, err := l.places(s.data)
		outside := func(r oracle.Record) bool { return !area.Contains(r.Point) }
		if !slices.ContainsFunc(records, outside) {
			return records, err
		}
		return slices.DeleteFunc(slices.Clone(records), outside), err
	})
}

// rows returns the records of a data set for their fields alone.
func (l *loader) rows(d *dataSet) ([]oracle.Record, error) {
	return once(l, []any{"rows", d.name}, func() ([]oracle.Record, error) {
		switch {
		case d.generate == "normal":
			return d.normalRows(), nil
		case d.file == "":
			return l.places(d)
		case d.table != "":
			return nil, errors.New("a database is only for cases of kind btree")
		}
		path, err := l.path(d.file)
		if err != nil {
			return nil, err
		}
		rows, err := l.readRows(path, d.reading)
		return rows, withKey(err)
	})
}

func (l *loader) readRows(path string, options table.Options) (rows []oracle.Record, err error) {
	if table.IsSQLite(path) {
		return nil, fmt.Errorf("%s is a database: name its table", field.Quote(path))
	}
	reader, err := table.OpenContext(l.ctx, path, options)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }()
	for reader.Next() {
		row, fields := reader.Row().Flat(), map[string]any{}
		for i, column := range row.Columns {
			fields[column] = row.Value(i)
		}
		rows = append(rows, oracle.Record{Fields: fields})
	}
	if len(rows) == 0 && reader.Err() == nil {
		return nil, fmt.Errorf("%s has no rows", field.Quote(path))
	}
	l.remarkOnData(reader.Notes(), reader.Warnings())
	return rows, reader.Err()
}

// oracle hides a data set behind limits, in an order. A source has its own.
func (l *loader) oracle(d *dataSet, limits oracle.Limits, order standin.Order) (oracle.Oracle, error) {
	if d.source != "" {
		return once(l, []any{"source", d.name}, func() (oracle.Oracle, error) { return l.replay(d) })
	}
	return once(l, []any{"oracle", d.name, limits, order}, func() (oracle.Oracle, error) {
		records, err := l.places(d)
		if err != nil {
			return nil, err
		}
		if order != standin.FileOrder {
			if records, err = order.Sorted(records); err != nil {
				return nil, err
			}
		}
		return oracle.NewMemory(records, limits)
	})
}

func (l *loader) replay(d *dataSet) (oracle.Oracle, error) {
	path, err := l.path(d.source)
	if err != nil {
		return nil, err
	}
	source, err := adapters.Load(path)
	if err != nil {
		return nil, err
	}
	answers, err := l.files.use(d.cache, true)
	if err != nil {
		return nil, err
	}
	store, err := cache.Open(answers.path)
	if err != nil {
		return nil, err
	}
	l.stores = append(l.stores, store)
	return store.Wrap(source, cache.Options{Source: source.Identity(), MaxAge: source.MaxAge(), Offline: true, Rereader: source.Rereader()}), nil
}
