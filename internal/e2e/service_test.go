//go:build unix

package e2e

import (
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/region"
)

// study starts an estimate of the example's towns. They come from the same data as the prior, so it is off.
func study(t testing.TB, folder, source string, flags ...string) *process {
	return command(t, folder, append([]string{
		"estimate", "--source", source, "--region", exampleRegion, "--prior", "none", "--avg", "population", "--json",
	}, flags...)...).start()
}

func TestServiceCountsTheSameCalls(t *testing.T) {
	service := serve(t, exampleData, "--k", "5")
	data, _ := filepath.Abs(exampleData)
	for _, method := range []string{"adaptive", "voronoi", "voronoi-walk", "voronoi-rank", "naive"} {
		flags := []string{"--method", method, "--budget", "200", "--seed", "1"}
		before := service.counts().Requests
		result := study(t, t.TempDir(), service.source, flags...).result()
		if sent := service.counts().Requests - before; sent != result.Calls || sent > 200 || result.CacheHits+result.Retries > 0 {
			t.Errorf("%s: the service counted %d, and the result says %+v", method, sent, result.Usage)
		}
		// The way through HTTP and the cache changes no digit.
		sameDigits(t, result, study(t, t.TempDir(), data, append(flags, "--k", "5")...).result())
	}
}

func TestRateIsKept(t *testing.T) {
	service, start := serve(t, exampleData, "--k", "5", "--rate", "100/s"), time.Now()
	result := study(t, t.TempDir(), service.source, "--budget", "150", "--seed", "1").result()
	// Load can only lengthen a run, so this bound cannot flake.
	if least := time.Duration(result.Calls-1) * time.Second / 100; time.Since(start) < least || service.counts().Limited > 0 {
		t.Errorf("%d calls took %v, and the service counts %+v", result.Calls, time.Since(start), service.counts())
	}
}

func TestFailuresChangeNoDigit(t *testing.T) {
	flags := []string{"--budget", "300", "--seed", "2", "--group-by", "country"}
	clean, faulty := serve(t, exampleData, "--k", "5"), serve(t, exampleData, "--k", "5", "--fail", "10%", "--seed", "1")
	result := study(t, t.TempDir(), faulty.source, flags...).result()
	sameDigits(t, result, study(t, t.TempDir(), clean.source, flags...).result())
	if counts := faulty.counts(); counts.Failed < 15 || counts.Answered != result.Calls || counts.Failed != result.Retries {
		t.Errorf("the service counts %+v, and the result says %+v", counts, result.Usage)
	}
}

func TestProcessesShareACache(t *testing.T) {
	service, folder := serve(t, exampleData, "--k", "5", "--latency", "2ms"), t.TempDir()
	seeds := []string{"1", "1", "2"}
	var runs []*process
	for _, seed := range seeds {
		runs = append(runs, study(t, folder, service.source, "--budget", "150", "--seed", seed))
	}
	for i, run := range runs {
		sameDigits(t, run.result(), study(t, folder, service.source, "--budget", "150", "--seed", seeds[i], "--offline").result())
	}
}

func TestTreesOfVancouver(t *testing.T) {
	folder := os.Getenv("NEARCOUNT_DATA")
	if folder == "" {
		t.Skip("NEARCOUNT_DATA names no folder of data sets")
	}
	const city = "-123.23,49.2,-123.02,49.3"
	path := filepath.Join(folder, "vancouver_trees.csv.gz")
	trees, err := points.Read(path, points.Options{})
	if err != nil {
		t.Fatal(err)
	}
	area, _ := region.Parse(city)
	var count, measured, inches float64
	for _, tree := range trees.Records {
		if area.Contains(tree.Point) {
			count++
			if diameter, ok := field.Number(tree.Fields["diameter_in"]); ok {
				measured, inches = measured+1, inches+diameter
			}
		}
	}
	result := command(t, t.TempDir(), "estimate", "--source", serve(t, path).source, "--region", city, "--avg", "diameter_in", "--seed", "1", "--json").start().result()
	for i, truth := range []float64{count, inches / measured} {
		e := result.Estimates[i]
		t.Logf("%s: %.6g (%.6g to %.6g) in %d calls; the truth is %.6g", e.Name, e.Value, e.Low, e.High, result.Calls, truth)
		if miss := math.Abs(e.Value - truth); miss > 4*e.StdErr || miss > 0.15*truth {
			t.Errorf("%s is more than 4 standard errors or 15%% out", e.Name)
		}
	}
}

// The time is the whole process's, with its start and its cache.
func BenchmarkRunAtTheRateLimit(b *testing.B) {
	for _, method := range []estimator.Method{estimator.Adaptive, estimator.Voronoi, estimator.VoronoiWalk} {
		b.Run(string(method), func(b *testing.B) {
			service, calls := serve(b, exampleData, "--k", "2", "--rate", "100/s", "--latency", "50ms"), 0
			for b.Loop() {
				calls += study(b, b.TempDir(), service.source, "--method", string(method)).result().Calls
			}
			b.ReportMetric(float64(calls)/b.Elapsed().Seconds(), "calls/s")
			b.ReportMetric(float64(service.counts().Limited), "refused")
		})
	}
}
