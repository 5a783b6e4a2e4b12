// Package tablesample joins the table reader, the measures and the sampling
// designs into `nearcount table`. It also saves a sample with what its variance
// needs, and reads it back.
package tablesample

import (
	"cmp"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/sampling"
)

// usualPrecision is the aim of a design that needs one and is given none.
const usualPrecision = 0.05

// A Request holds the command's flags, each under its own name.
type Request struct {
	Design   sampling.Design
	N, Rows  int
	Fraction float64
	Seed     uint64

	By, Probability      string
	Strata, Allocation   string
	Cluster              string
	Clusters, PerCluster int
	Precision            float64
	Batch                int

	measure.Spec
	GroupBy    string
	Confidence float64

	// Weight names the weights of a sample drawn elsewhere. NoWeights reads even a saved sample as a whole table.
	Weight    string
	NoWeights bool
}

// draws reports whether the request asks for a new sample, and does not just describe one.
func (r Request) draws() bool {
	selfSizing := slices.Contains([]sampling.Design{sampling.TwoStage, sampling.Sequential, sampling.CVAdaptive}, r.Design)
	return r.N > 0 || r.Fraction > 0 || r.Precision > 0 || r.Clusters > 0 || r.Probability != "" || selfSizing && r.Weight == ""
}

// design returns the design named, or else the one that the other flags imply.
func (r Request) design() sampling.Design {
	switch {
	case r.Design != "":
		return r.Design
	case r.Strata != "":
		return sampling.Stratified
	case r.Cluster != "":
		return sampling.Cluster
	case r.Probability != "":
		return sampling.Poisson
	case r.By != "":
		return sampling.Weighted
	case r.Precision > 0:
		return sampling.Sequential
	case r.Fraction > 0:
		return sampling.Bernoulli
	}
	return sampling.Reservoir
}

func (r Request) neyman() bool { return r.Allocation == "neyman" || r.Allocation == "" && r.By != "" }

// valueColumn returns the column that the design steers by, if it has one.
func (r Request) valueColumn() (flag, name string, needed bool) {
	switch design := r.design(); {
	case r.Probability != "":
		return "--probability", r.Probability, true
	case design == sampling.Poisson, design == sampling.Weighted, design == sampling.CVAdaptive, design == sampling.Stratified && r.neyman():
		if measured := r.Numbers(); r.By == "" && len(measured) > 0 {
			return "--by", measured[0].Field, true
		}
		return "--by", r.By, true
	}
	return "", "", false
}

// check refuses a flag that the design would ignore, and asks for one that it lacks.
func (r Request) check() error {
	design := r.design()
	among := func(designs ...sampling.Design) bool { return slices.Contains(designs, design) }
	if !among(sampling.Designs()...) {
		return fault.Inputf("unknown design %q: use one of %v", design, sampling.Designs())
	}
	aims := among(sampling.TwoStage, sampling.Sequential)
	_, steering, steered := r.valueColumn()
	for _, flag := range []struct {
		name        string
		given, fits bool
	}{
		{"-n", r.N > 0, design != sampling.CVAdaptive},
		{"--fraction", r.Fraction > 0, design != sampling.CVAdaptive},
		{"--by", r.By != "", steered},
		{"--probability", r.Probability != "", design == sampling.Poisson},
		{"--strata", r.Strata != "", design == sampling.Stratified},
		{"--allocation", r.Allocation != "", design == sampling.Stratified},
		{"--cluster", r.Cluster != "", design == sampling.Cluster},
		{"--clusters", r.Clusters > 0, design == sampling.Cluster},
		{"--per-cluster", r.PerCluster > 0, design == sampling.Cluster},
		{"--precision", r.Precision > 0, aims},
		{"--batch", r.Batch > 0, design == sampling.Sequential},
	} {
		if flag.given && !flag.fits {
			return fault.Inputf("%s has no use in the %s design", flag.name, design)
		}
	}
	sized := r.N > 0 || r.Fraction > 0
	for _, rule := range []struct {
		broken  bool
		message string
	}{
		{!slices.Contains([]string{"", "proportional", "neyman"}, r.Allocation), "--allocation must be proportional or neyman"},
		{r.N > 0 && r.Fraction > 0, "give -n or --fraction, not both"},
		{r.Probability != "" && (sized || r.By != ""), "--probability sets each row's chance, so leave out -n, --fraction and --by"},
		{r.PerCluster > 0 && (sized || r.Clusters == 0), "--per-cluster goes with --clusters, in place of -n or --fraction"},
		{r.Weight != "" && r.draws(), "--weight reads a sample that is already drawn, so leave out the flags that size a new one"},
		{r.draws() && design == sampling.Stratified && r.Strata == "", "the stratified design needs --strata COLUMN"},
		{r.draws() && design == sampling.Cluster && r.Cluster == "", "the cluster design needs --cluster COLUMN"},
		{r.draws() && steered && steering == "", "the " + string(design) + " design needs a column of numbers: name it with --by"},
		{r.draws() && aims && len(r.Sum)+len(r.Avg)+len(r.Share)+len(r.Median)+len(r.Quantile) == 0 && r.Where == "", "--precision needs a figure to be precise about: add --sum, --avg or --share, or a --median or --quantile"},
	} {
		if rule.broken {
			return fault.Inputf("%s", rule.message)
		}
	}
	return nil
}

// plan returns the settings that do not depend on the table.
func (r Request) plan() sampling.Plan[*record] {
	return sampling.Plan[*record]{
		Design: r.design(), N: cmp.Or(r.N, r.Clusters*r.PerCluster), Fraction: r.Fraction, Population: r.Rows,
		Clusters: r.Clusters, Precision: cmp.Or(r.Precision, usualPrecision), Batch: r.Batch, Keep: (*record).keep,
	}
}
