package experiments

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/geo/peaks"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

const (
	maxRecords = 10_000_000
	maxWorlds  = 1000
	maxTowns   = 1_000_000
	maxStretch = 1000
)

// A dataSet says where records come from: one of file, towns, generate and source is set.
type dataSet struct {
	name, region string

	// dates is the order of day and month, if it is stated.
	dates string

	file, lat, lon, id string
	reading            table.Options
	// table makes file a SQLite or bbolt file.
	table string

	// towns holds country codes, or "all".
	towns []string

	generate       string
	records, seed  int
	mean, variance float64
	// worlds is how many sets are generated, from seed onwards.
	worlds int
	// inTowns is the share of the records that lie in peaks.
	inTowns float64
	peaks   peaks.Range

	source, cache string
	truth         truths
}

// origins lists the keys that go with each origin.
var origins = [][]string{
	{"file", "region", "lat", "lon", "id", "table", "dates", "sheet", "delimiter", "decimal", "encoding", "header", "keep_rows", "skip_lines"},
	{"towns", "region"},
	{"generate", "records", "seed", "worlds", "region", "mean", "variance", "in_towns", "town_count", "town_width", "profile", "stretch"},
	{"source", "cache", "region", "truth", "dates"},
}

// largestNumber keeps squares and their sums finite.
const largestNumber = 1e100

func readDataSet(key, n *yaml.Node) (*dataSet, error) {
	name, err := parseName(key.Value)
	if err != nil {
		return nil, yamlnode.At(key, err)
	}
	origin := slices.IndexFunc(origins, func(keys []string) bool { return yamlnode.Lookup(n, keys[0]) != nil })
	if origin < 0 {
		return nil, yamlnode.Errorf(key, "the data set %s needs one of file, towns, generate and source", name)
	}
	d := &dataSet{name: name, seed: 1, variance: 1, worlds: 1, inTowns: 0.5, peaks: peaks.Usual(25, 1000), truth: truths{}}
	keys := d.keys()
	maps.DeleteFunc(keys, func(key string, _ yamlnode.Setter) bool { return !slices.Contains(origins[origin], key) })
	if err := yamlnode.Section(n, keys); err != nil {
		return nil, err
	}
	if err := d.check(n); err != nil {
		return nil, yamlnode.Errorf(key, "the data set %s %w", name, err)
	}
	return d, nil
}

// keys has the keys of every origin.
func (d *dataSet) keys() map[string]yamlnode.Setter {
	return map[string]yamlnode.Setter{
		"region": yamlnode.Parsed(&d.region, yamlnode.Text),

		"file":  yamlnode.Parsed(&d.file, yamlnode.Text),
		"table": yamlnode.Parsed(&d.table, yamlnode.Text),
		"lat":   yamlnode.Parsed(&d.lat, yamlnode.Text),
		"lon":   yamlnode.Parsed(&d.lon, yamlnode.Text),
		"id":    yamlnode.Parsed(&d.id, yamlnode.Text),

		"dates":      yamlnode.Parsed(&d.dates, yamlnode.OneOf("dmy", "mdy", "ymd")),
		"sheet":      yamlnode.Parsed(&d.reading.Sheet, yamlnode.Text),
		"delimiter":  yamlnode.Parsed(&d.reading.Delimiter, table.ParseDelimiter),
		"decimal":    yamlnode.Parsed(&d.reading.Decimal, table.ParseDecimal),
		"encoding":   yamlnode.Parsed(&d.reading.Encoding, yamlnode.Text),
		"header":     yamlnode.Parsed(&d.reading.Header, yamlnode.Integer(1, math.MaxInt32)),
		"keep_rows":  yamlnode.Parsed(&d.reading.KeepRows, yamlnode.Truth),
		"skip_lines": yamlnode.OneOrMore(d.readSkipLines),

		"towns": yamlnode.Appended(&d.towns, func(code string) (string, error) { return strings.ToUpper(code), nil }),

		"generate": yamlnode.Parsed(&d.generate, yamlnode.OneOf("even", "clustered", "peaks", "normal")),
		"records":  yamlnode.Parsed(&d.records, yamlnode.Integer(1, maxRecords)),
		"seed":     yamlnode.Parsed(&d.seed, yamlnode.Integer(0, math.MaxInt32)),
		"worlds":   yamlnode.Parsed(&d.worlds, yamlnode.Integer(1, maxWorlds)),
		"mean":     yamlnode.Parsed(&d.mean, yamlnode.Number(-largestNumber, largestNumber)),
		"variance": yamlnode.Parsed(&d.variance, yamlnode.Number(0, largestNumber)),

		"in_towns":   yamlnode.Parsed(&d.inTowns, yamlnode.Number(0, 1)),
		"town_count": yamlnode.Parsed(&d.peaks.Towns, yamlnode.Integer(1, maxTowns)),
		"town_width": yamlnode.Parsed(&d.peaks.Width, sphere.ParseLength),
		"profile":    yamlnode.Parsed(&d.peaks.Profile, yamlnode.OneOf(slices.Sorted(maps.Keys(peaks.Profiles))...)),
		"stretch":    yamlnode.Parsed(&d.peaks.Stretch, yamlnode.Number(1, maxStretch)),

		"source": yamlnode.Parsed(&d.source, yamlnode.Text),
		"cache":  yamlnode.Parsed(&d.cache, yamlnode.Text),
		"truth":  d.readTruth,
	}
}

func (d *dataSet) readSkipLines(n *yaml.Node) error {
	var ranges []table.LineRange
	err := yamlnode.Parsed(&ranges, table.ParseLines)(n)
	d.reading.SkipLines = append(d.reading.SkipLines, ranges...)
	return err
}

func (d *dataSet) readTruth(n *yaml.Node) error {
	return yamlnode.EachPair(n, func(key, value *yaml.Node) error {
		var truth float64
		err := yamlnode.Parsed(&truth, yamlnode.Number(-largestNumber, largestNumber))(value)
		d.truth[key.Value] = truth
		return err
	})
}

func (d *dataSet) check(n *yaml.Node) error {
	scattered := d.generate != "" && d.generate != "normal"
	has := func(key string) bool { return yamlnode.Lookup(n, key) != nil }
	switch {
	case d.generate != "" && d.records == 0:
		return errors.New("needs records, the number to generate")
	case scattered && d.region == "":
		return errors.New("needs a region to fill")
	case scattered && (has("mean") || has("variance")):
		return errors.New("has a mean or a variance, which only `generate: normal` uses")
	case d.generate != "peaks" && slices.ContainsFunc([]string{"in_towns", "town_count", "town_width", "profile", "stretch"}, has):
		return errors.New("describes its towns, which only `generate: peaks` does")
	case d.records > maxRecords/d.worlds:
		return fmt.Errorf("has over %d records in all its worlds", maxRecords)
	case d.source != "" && d.cache == "":
		return errors.New("needs a cache: an experiment never calls a service")
	}
	return nil
}

// fixes reports whether the data set leaves no choice of a parameter.
func (d *dataSet) fixes(parameter string) bool {
	return d.source != "" && (parameter == "k" || parameter == "radius" || slices.Contains(slices.Concat(searchParameters, textParameters), parameter)) || d.table != "" && parameter == "fanout"
}
