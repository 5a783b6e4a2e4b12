package tablesample

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/sampling"
)

const orders = "../../../examples/orders.csv"

var amounts = measure.Spec{Sum: []string{"amount"}, Avg: []string{"amount"}, Share: []string{`status == "returned"`}}

func piped(text string) Input { return Input{Path: "-", Stdin: strings.NewReader(text)} }

func mustEstimate(t *testing.T, in Input, request Request) *Result {
	t.Helper()
	result, err := Estimate(t.Context(), in, request)
	if err != nil {
		t.Fatalf("%+v: %v", request, err)
	}
	return result
}

func mustSample(t *testing.T, in Input, request Request, out Output) string {
	t.Helper()
	var text strings.Builder
	result, err := Sample(t.Context(), in, request)
	if err == nil {
		err = result.WriteSample(&text, out)
	}
	if err != nil {
		t.Fatalf("%+v: %v", request, err)
	}
	return text.String()
}

func TestEveryDesignIsTheSameFromAFileAPipeAndASavedSample(t *testing.T) {
	text, err := os.ReadFile(orders)
	if err != nil {
		t.Fatal(err)
	}
	german := strings.NewReplacer(",", ";", ".", ",").Replace(string(text))
	for _, request := range []Request{
		{Design: sampling.SRS, N: 480}, {Design: sampling.SRSWR, N: 1500}, {N: 70}, {Fraction: 0.1}, {Design: sampling.Poisson, N: 70},
		{N: 70, By: "amount"}, {N: 70, Strata: "region"}, {N: 70, Strata: "region", Allocation: "neyman"},
		{Cluster: "store", Clusters: 20, PerCluster: 4}, {Cluster: "store", N: 200}, {Design: sampling.Systematic, N: 70},
		{Design: sampling.TwoStage, Precision: 0.3}, {Precision: 0.3}, {Design: sampling.CVAdaptive},
	} {
		request.Spec, request.GroupBy, request.Seed = amounts, "region", 5
		want := mustEstimate(t, Input{Path: orders}, request)
		if want.RowsRead != 1500 || want.Method != string(request.design()) || want.Estimates[1].Exact {
			t.Fatalf("%+v: got %+v", request, want)
		}
		measured := Request{Spec: amounts, GroupBy: "region"}
		for name, got := range map[string]*Result{
			"a pipe":         mustEstimate(t, piped(german), request),
			"CSV":            mustEstimate(t, piped(mustSample(t, Input{Path: orders}, request, Output{SpreadsheetSafe: true})), measured),
			"decimal commas": mustEstimate(t, piped(mustSample(t, piped(german), request, Output{Format: table.TSV})), measured),
			"JSON Lines":     mustEstimate(t, piped(mustSample(t, piped(german), request, Output{Format: table.JSONLines})), measured),
		} {
			if fmt.Sprint(got.Result) != fmt.Sprint(want.Result) {
				t.Errorf("%s from %s:\ngot  %v\nwant %v", want.Method, name, got.Result, want.Result)
			}
		}
	}
}

func TestRowsAreWrittenAsTheyWere(t *testing.T) {
	for text, want := range map[string]string{
		"zip;n\r\n01234;1.234,50\r\n":               "zip;n;weight;sample_design\n01234;1.234,50;1,0;reservoir\n",
		"a\tWeight\nx \t007\n":                      "a\tWeight\tsample_weight\tsample_design\nx \t007\t1\treservoir\n",
		`{"a":1.50,"b":{"c":[null]}}` + "\n" + `{}`: `{"a":1.50,"b":{"c":[null]},"weight":1,"sample_design":"reservoir"}` + "\n" + `{"weight":1,"sample_design":"reservoir"}` + "\n",
		"a,b\n": "a,b,weight,sample_design\n",
	} {
		if got := mustSample(t, piped(text), Request{N: 5}, Output{}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	got := mustSample(t, piped("a,b\n1,x\n2,y\n3,\n"), Request{N: 5, Spec: measure.Spec{Where: `b != "x"`}}, Output{Escape: strings.ToUpper})
	if want := "A,B,WEIGHT,SAMPLE_DESIGN\n2,Y,1,RESERVOIR\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhenAColumnHoldsWeights(t *testing.T) {
	sum := measure.Spec{Sum: []string{"x"}}
	for _, c := range []struct {
		text    string
		request Request
		want    string // The method, the total, its variance and any warning.
	}{
		{"x,weight\n1,5\n3,5\n", Request{}, "census 4 0 assumed-design"},
		{"x,weight\n1,5\n3,5\n", Request{Weight: "weight"}, "srs 20 80"},
		{"x,weight\n" + strings.Repeat("1,5\n3,5\n", 10), Request{}, "srs 200 421 assumed-design"},
		{"x,weight\n1,3.3333333333333335\n2,3.3333333333333335\n6,3.3333333333333335\n", Request{}, "srs 30 163 assumed-design"},
		{"x,weight\n1,5\n3,5\n", Request{Design: sampling.Bernoulli}, "bernoulli 20 200 skewed-sample"},
		{"x,weight\n1,5\n3,5\n", Request{NoWeights: true}, "census 4 0"},
		{"x,weight\n1,70\n3,70\n5,82\n", Request{}, "census 9 0"},
		{"x,weight,sample_weight\n1,70,5\n3,82,5\n", Request{}, "srs 20 80"},
		{"w,x\n2,1\n4,3\n", Request{Weight: "W"}, "weighted 14 60 assumed-design"},
		{"w,x,g\n2,1,a\n2,2,a\n4,3,b\n", Request{Weight: "w", Cluster: "g"}, "spatial 18 36 doubtful-rows"},
		{"x,weight,sample_cluster,sample_clusters\n1,1,0,3\n7,5,1,3\n8,5,3,3\n", Request{}, "spatial 76 1425"},
		{"x,weight,sample_design\n1,5,uniform\n3,5,uniform\n", Request{}, "uniform 20 NaN unknown-count-error"},
		{"x,weight,sample_design,sample_count_stderr\n1,5,uniform,2\n3,5,uniform,2\n", Request{}, "uniform 20 96"},
	} {
		c.request.Spec = sum
		result := mustEstimate(t, piped(c.text), c.request)
		e := result.Estimates[1]
		got := fmt.Sprint(result.Method, " ", e.Value, math.Round(e.StdErr*e.StdErr))
		for _, w := range result.Warnings {
			got += " " + w.Code
		}
		if got != c.want {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestCensus(t *testing.T) {
	text := "g,x\na,1e16\nb,\n" + strings.Repeat("a,1\n", 10) + "a,-1e16\nc,5\n"
	result := mustEstimate(t, piped(text), Request{Spec: measure.Spec{Sum: []string{"X"}, Where: `g != "c"`}, GroupBy: "G"})
	want := []sampling.Estimate{{Name: "count", Value: 12, Low: 12, High: 12, Exact: true}, {Name: "sum(X)", Value: 10, Low: 10, High: 10, Exact: true}}
	if len(result.Groups) != 2 || !reflect.DeepEqual(result.Groups[0].Estimates, want) || result.Estimates[0].Value != 13 || result.Blanks["X"] != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestRefusals(t *testing.T) {
	const plain = "g,x\na,1\nb,2\n"
	sum := measure.Spec{Sum: []string{"x"}}
	for _, c := range []struct {
		text    string
		request Request
		want    string
	}{
		{plain, Request{Design: "quota", N: 1}, "unknown design"},
		{plain, Request{Design: sampling.SRS}, "needs -n"},
		{plain, Request{Design: sampling.SRS, N: 1, Strata: "g"}, "--strata has no use in the srs design"},
		{plain, Request{Design: sampling.Weighted, N: 1}, "name it with --by"},
		{plain, Request{Precision: 0.1}, "add --sum"},
		{plain, Request{N: 1, Weight: "x"}, "already drawn"},
		{plain, Request{N: 1, Rows: 3}, "expected 3 rows but read 2"},
		{plain, Request{N: 1, By: "g"}, `line 2: --by: the column "g" holds "a"`},
		{plain, Request{N: 4, Strata: "h"}, `--strata: standard input has no column "h"; the columns are "g", "x"`},
		{plain, Request{Weight: "g"}, `line 2: the weight is "a"`},
		{plain + "\"c,3\n", Request{Design: sampling.SRS, N: 1}, "line 4: a quote"},
		{`{"y":1}`, Request{Spec: sum}, `no record has a field "x"; the fields are "y"`},
		{`{"x":1}`, Request{N: 4, Strata: "h"}, `no column "h"`},
		{`{"x":1}`, Request{GroupBy: "h"}, `no record has a field "h"`},
		{"g,x\na,\"1,234\"\n", Request{Spec: sum}, "line 2: nothing shows whether"},
		{"X,x_\n1,2\n", Request{Spec: sum}, "spell it exactly"},
		{"x\n1e308\n1e308\n", Request{Spec: sum}, "too large"},
		{"x,weight,sample_design\n1,2,poisson\n", Request{N: 1}, "already a sample"},
		{"x,weight,sample_design\n", Request{}, "no rows"},
		{"x,weight,sample_design\n1,2,poisson\n1,2,srswr\n", Request{}, "line 3: the design differs"},
		{"x,weight,sample_design\n1,2,srswr\n1,3,srswr\n", Request{}, "the weights differ"},
	} {
		if _, err := Estimate(t.Context(), piped(c.text), c.request); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q, %+v: got %v, want %q", c.text, c.request, err, c.want)
		}
	}
}

func TestInterruptionIsNotAResult(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Estimate(ctx, Input{Path: orders}, Request{N: 5}); !errors.Is(err, context.Canceled) || fault.IsInput(err) {
		t.Errorf("got %v", err)
	}
}
