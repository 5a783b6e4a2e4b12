package estimator

import (
	"math"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

func TestNaiveIsBiasedAndSaysSo(t *testing.T) {
	study := cellStudy{townRecords(t, 600), cellBox(t, evenBox), oracle.Limits{K: 1}, Options{Method: Naive, Budget: 200, Avg: []string{"size"}}}
	results := study.repeat(t, 20)
	_, mean := study.truth()
	score := scoreCells(results, 1, mean)
	if t.Log(score); score.bias > -0.3 || score.covered > 0 || score.codes["biased-method"] != len(results) {
		t.Error("want a mean far below the true one, intervals that never cover it, and a warning each time")
	}
	if count := results[0].Estimates[0]; !math.IsNaN(count.Value) || count.Low != float64(results[0].Seen) || !math.IsInf(count.High, 1) {
		t.Errorf("count %+v, want only that it is at least the %d seen", count, results[0].Seen)
	}
}

func TestNaiveIsRightWhereSizeIgnoresPlace(t *testing.T) {
	study := cellStudy{scatter(t, 20000, beyondBox), cellBox(t, evenBox), oracle.Limits{K: 1}, Options{Method: Naive, Budget: 50, Avg: []string{"size"}}}
	_, mean := study.truth()
	scoreCells(study.repeat(t, 100), 1, mean).requireSound(t, "mean")
}
