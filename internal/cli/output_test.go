package cli

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

func TestReadableResult(t *testing.T) {
	pair := func(count, low, high, mean float64) []sampling.Estimate {
		return []sampling.Estimate{
			{Name: "count", Value: count, Low: low, High: high},
			{Name: "avg(rating)", Value: mean, Low: mean - 0.052, High: mean + 0.052},
		}
	}
	o := outcome{title: "shops.yaml in Japan", groupedBy: "city", budget: 1000, oldestReplay: time.Now().Add(-80 * time.Hour), Result: &estimator.Result{
		Method: estimator.Adaptive, Seed: 7, Usage: oracle.Usage{Calls: 998, CacheHits: 400, Retries: 1}, Confidence: 0.9,
		Estimates: pair(15402.4, 14820, 16050, 3.9612),
		Groups:    []sampling.Group{{Name: "東京", Estimates: pair(9000, 8000, math.Inf(1), 4)}, {Name: "\x1b[2J", Estimates: pair(12, 3, 80, math.NaN())}},
		Seen:      9120, Blanks: map[string]int{"rating": 312}, CallsToHalve: 2000, CallsToCrawl: 4100,
		Cost:     &estimator.Cost{Total: 31.936, Paid: 19.136, Currency: "USD"},
		Warnings: []sampling.Warning{{Code: "few-draws", Message: strings.Repeat("so few ", 12) + "\a"}},
	}}
	const want = `shops.yaml in Japan

              estimate   90% interval
count           15,402   14,820 to 16,050   ±4.0%
avg(rating)      3.961   3.909 to 4.013     ±1.3%

count by city   estimate   90% interval
  東京             9,000   at least 8,000
  \x1b[2J             12   3 to 80

avg(rating) by city   estimate   90% interval
  東京                   4.000   3.948 to 4.052   ±1.3%
  \x1b[2J              unknown   none

Method   adaptive, seed 7
Calls    998 of a budget of 1,000, and 1 failed request sent again
         400 came from the cache, the oldest stored 3 days ago
Cost     19.14 USD in this run; 31.94 USD with the cached calls
Seen     9,120 records
         312 with no value for rating, left out of its figures
Next     about 2,000 calls (64.00 USD) would halve the interval
         about 4,100 calls (131.20 USD) would list every record
`
	const wantWarnings = `
warning: few-draws
  so few so few so few so few so few so few so few so few so few so few so few
  so few \a
`
	var stdout, stderr strings.Builder
	cmd := new(cobra.Command)
	cmd.SetOut(&stdout)
	cmd.SetErr(&stderr)
	if err := o.print(cmd, false); err != nil || stdout.String() != want || stderr.String() != wantWarnings {
		t.Errorf("got (%v)\n%s%s\nwant\n%s%s", err, &stdout, &stderr, want, wantWarnings)
	}
}

func TestPercentIsTheSameHoweverWritten(t *testing.T) {
	for text, want := range map[string]percent{"5%": 0.05, "0.05": 0.05, " 99.9 %": 0.999, "7%": 0.07, "5": 0, "0%": 0, "100%": 0, "NaN": 0, "%": 0} {
		var got percent
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %v (%v), want %v", text, got, err, want)
		}
	}
}
