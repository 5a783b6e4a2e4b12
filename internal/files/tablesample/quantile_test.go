package tablesample

import (
	"math"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/measure"
)

func TestExactQuantilesSkipBlanksAndFollowGroups(t *testing.T) {
	const text = "kind,a:b\nx,1\nx,2\nx,\nx,10\nx,4\ny,7\nz,\n"
	result := mustEstimate(t, piped(text), Request{Spec: measure.Spec{Median: []string{"a:b"}, Quantile: []string{"a:b:90%"}}, GroupBy: "kind"})
	if median, high := result.Estimates[1], result.Estimates[2]; median.Value != 4 || !median.Exact || high.Value != 10 || high.Name != "quantile(a:b:90%)" {
		t.Errorf("got %+v", result.Estimates)
	}
	x, y, z := result.Groups[0].Estimates[1], result.Groups[1].Estimates[1], result.Groups[2].Estimates[1]
	if x.Value != 3 || y.Value != 7 || !math.IsNaN(z.Value) || z.Exact || result.Blanks["a:b"] != 2 {
		t.Errorf("got %+v with blanks %v", result.Groups, result.Blanks)
	}
}

func TestBadQuantilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"a": "a colon and a level", "a:90": "between 0 and 1", "a:0": "between 0 and 1", "a:1": "between 0 and 1", "a:NaN": "between 0 and 1",
		"0.5": "a colon and a level", ":0.5": "empty", "c:0.5": "--quantile", "b:0.5": "never holds a number",
	} {
		_, err := Estimate(t.Context(), piped("a,b\n1,x\n"), Request{Spec: measure.Spec{Quantile: []string{text}}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
