package experiments

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxRecords = 10_000_000

// A dataSet says where records come from: one of file, towns, generate and source is set.
type dataSet struct {
	name, region string

	file, lat, lon, id string
	// table makes file a SQLite or bbolt file.
	table string

	// towns holds country codes, or "all".
	towns []string

	generate       string
	records, seed  int
	mean, variance float64

	source, cache string
	truth         truths
}

// origins lists the keys that go with each origin.
var origins = [][]string{
	{"file", "region", "lat", "lon", "id", "table"},
	{"towns", "region"},
	{"generate", "records", "seed", "region", "mean", "variance"},
	{"source", "cache", "region", "truth"},
}

func readDataSet(key, n *yaml.Node) (*dataSet, error) {
	d := &dataSet{seed: 1, variance: 1, truth: truths{}}
	if err := asName(&d.name)(key.Value); err != nil {
		return nil, errorAt(key.Line, "%w", err)
	}
	m, err := readMapping(n, "the data set "+d.name)
	if err != nil {
		return nil, err
	}
	origin := slices.IndexFunc(origins, func(keys []string) bool { return m.values[keys[0]] != nil })
	if origin < 0 {
		return nil, errorAt(key.Line, "the data set %s needs one of file, towns, generate and source", d.name)
	}
	err = cmp.Or(
		m.allow("a data set with "+origins[origin][0], origins[origin]...),
		m.one("region", asText(&d.region)),
		m.one("file", asText(&d.file)), m.one("table", asText(&d.table)),
		m.one("lat", asText(&d.lat)), m.one("lon", asText(&d.lon)), m.one("id", asText(&d.id)),
		m.each("towns", func(code string) error { return asList(&d.towns)(strings.ToUpper(code)) }),
		m.one("generate", asChoice(&d.generate, []string{"even", "clustered", "normal"})),
		m.one("records", asWhole(&d.records, 1, maxRecords)), m.one("seed", asWhole(&d.seed, 0, math.MaxInt32)),
		m.one("mean", asNumber(&d.mean, -1e100, 1e100)), m.one("variance", asNumber(&d.variance, 0, 1e100)),
		m.one("source", asText(&d.source)), m.one("cache", asText(&d.cache)), d.readTruth(m.values["truth"]),
	)
	if err != nil {
		return nil, err
	}
	if err := d.check(m); err != nil {
		return nil, errorAt(key.Line, "the data set %s %w", d.name, err)
	}
	return d, nil
}

func (d *dataSet) readTruth(n *yaml.Node) error {
	if n == nil {
		return nil
	}
	m, err := readMapping(n, "truth")
	if err != nil {
		return err
	}
	for _, key := range m.keys {
		var truth float64
		if err := m.one(key.Value, asNumber(&truth, -1e100, 1e100)); err != nil {
			return err
		}
		d.truth[key.Value] = truth
	}
	return nil
}

func (d *dataSet) check(m *mapping) error {
	scattered := d.generate == "even" || d.generate == "clustered"
	switch {
	case d.generate != "" && d.records == 0:
		return errors.New("needs records, the number to generate")
	case scattered && d.region == "":
		return errors.New("needs a region to fill")
	case scattered && (m.values["mean"] != nil || m.values["variance"] != nil):
		return errors.New("has a mean or a variance, which only `generate: normal` uses")
	case d.source != "" && d.cache == "":
		return errors.New("needs a cache: an experiment never calls a service")
	}
	return nil
}

// fixes reports whether the data set leaves no choice of a parameter.
func (d *dataSet) fixes(parameter string) bool {
	return d.source != "" && (parameter == "k" || parameter == "radius") || d.table != "" && parameter == "fanout"
}
