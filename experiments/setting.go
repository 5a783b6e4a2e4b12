package experiments

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// none leaves a parameter unset, so that a list can compare with and without it.
const none = "none"

// parameters are the keys of a case that may hold a list, in the order of the grid and of the columns.
var parameters = []string{
	"data", "region", "method", "search", "order", "totals", "gazetteer", "place_error", "k", "radius", "prior", "known", "match_within", "budget", "precision", "confidence",
	"where", "epsilon", "fanout", "n", "by", "strata", "cluster", "clusters",
}

// searchParameters have columns only in an experiment that sets one, so that the outputs of the others keep their form.
var searchParameters = []string{"search", "order", "totals"}

// textParameters do too, and so do knownParameters.
var textParameters = []string{"gazetteer", "place_error"}
var knownParameters = []string{"known", "match_within"}

// A setting is one point of a case's grid. It is run once for each seed.
type setting struct {
	name, kind string
	line       int
	seeds      seedRange
	// text has each parameter that is set, as written.
	text map[string]string
	measure.Spec

	data                                   *dataSet
	method                                 string
	search                                 oracle.Search
	totals                                 standin.Totals
	k, budget, fanout, n, clusters         int
	radius, precision, confidence, epsilon float64
	placeError, matchWithin                float64
	known                                  *listRecipe

	// trial is set by plan.prepare.
	trial trial
}

// set reads one parameter. Those that need files are read when the plan is prepared.
func (s *setting) set(parameter, text string) (err error) {
	if text == none && (parameter == "radius" || parameter == "precision" || parameter == "where" || parameter == "by" || parameter == "totals" || parameter == "gazetteer" || parameter == "known") {
		return nil
	}
	s.text[parameter] = text
	switch parameter {
	case "method":
		s.method, err = yamlnode.OneOf(kinds[s.kind].methods...)(text)
	case "search":
		s.search, err = yamlnode.OneOf(oracle.NearestSearch, oracle.RadiusSearch, oracle.BoxSearch)(text)
	case "totals":
		s.totals, err = standin.ParseTotals(text)
	case "k":
		s.k, err = yamlnode.Integer(1, 100_000)(text)
	case "radius":
		s.radius, err = sphere.ParseLength(text)
		if err == nil && s.radius == 0 {
			return errors.New("0 would find nothing: write none for no limit")
		}
	case "place_error":
		s.placeError, err = sphere.ParseLength(text)
	case "known":
		s.known, err = parseRecipe(text)
	case "match_within":
		s.matchWithin, err = sphere.ParseLength(text)
	case "prior":
		err = checkPrior(text)
	case "budget":
		s.budget, err = yamlnode.Integer(1, math.MaxInt32)(text)
	case "precision":
		s.precision, err = parseFraction(text)
	case "confidence":
		s.confidence, err = parseFraction(text)
	case "where":
		s.Where = text
	case "epsilon":
		s.epsilon, err = yamlnode.Number(1e-7, 0.1)(text)
	case "fanout":
		s.fanout, err = yamlnode.Integer(3, 10_000)(text)
	case "n":
		s.n, err = yamlnode.Integer(1, maxRecords)(text)
	case "clusters":
		s.clusters, err = yamlnode.Integer(1, maxRecords)(text)
	}
	return err
}

// settingCells are the columns that say which setting a row of results or of the summary is for.
func (p *plan) settingCells(name, kind string, text map[string]string) []string {
	cells := []string{name, kind}
	for _, parameter := range p.columns {
		cells = append(cells, text[parameter])
	}
	return cells
}

func (p *plan) settingColumns() []string { return append([]string{"case", "kind"}, p.columns...) }

// columnsFor returns the parameters that the outputs of these settings list.
func columnsFor(settings []*setting) []string {
	shaped := slices.ContainsFunc(settings, func(s *setting) bool { return s.search != "" })
	byText := slices.ContainsFunc(settings, func(s *setting) bool { return s.text["gazetteer"] != "" })
	compared := slices.ContainsFunc(settings, func(s *setting) bool { return s.known != nil })
	return slices.DeleteFunc(slices.Clone(parameters), func(parameter string) bool {
		return !shaped && slices.Contains(searchParameters, parameter) || !byText && slices.Contains(textParameters, parameter) ||
			!compared && slices.Contains(knownParameters, parameter)
	})
}

// String describes the setting for a message.
func (s *setting) String() string {
	var parts []string
	for _, parameter := range parameters {
		if text := s.text[parameter]; text != "" {
			parts = append(parts, parameter+" "+field.Quote(text))
		}
	}
	return fmt.Sprintf("case %s (%s)", s.name, strings.Join(parts, ", "))
}

// A seedRange is count seeds in a row.
type seedRange struct {
	first uint64
	count int
}

func parseSeeds(text string) (seedRange, error) {
	from, to, isRange := strings.Cut(text, "..")
	first, errFirst := strconv.ParseUint(strings.TrimSpace(from), 10, 64)
	last, errLast := strconv.ParseUint(strings.TrimSpace(to), 10, 64)
	switch {
	case !isRange || cmp.Or(errFirst, errLast) != nil || last < first:
		return seedRange{}, fmt.Errorf("%s is not a range: write 1..100 for a hundred seeds, or 7..7 for one", field.Quote(text))
	case last-first >= maxRuns:
		return seedRange{}, errTooManyRuns
	}
	return seedRange{first, int(last-first) + 1}, nil
}

func (r seedRange) String() string {
	return fmt.Sprintf("%d..%d", r.first, r.first+uint64(r.count)-1)
}
