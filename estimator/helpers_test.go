package estimator_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/paulmach/orb"
	"golang.org/x/sync/errgroup"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// ocean has no town in it, so the built-in prior plays no part unless a test gives one.
var ocean = must(region.Box(-140, -50, -136, -47))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// towns scatters n records over an area, most of them in towns of very unequal size.
// Their size field rises towards the east, so that an unweighted mean is wrong.
func towns(area *region.Region, n int, seed uint64) []oracle.Record {
	return townsOfWidth(area, n, seed, 0.3)
}

// townsOfWidth sets the towns' radius as a share of their spacing. The smaller it is, the more easily they hide between discs.
func townsOfWidth(area *region.Region, n int, seed uint64, share float64) []oracle.Record {
	random := rand.New(rand.NewPCG(seed, 9))
	centres := make([]orb.Point, 60+n/200)
	for i := range centres {
		centres[i] = area.RandomPoint(random)
	}
	width := share * math.Sqrt(area.Area()/float64(len(centres)))
	var records []oracle.Record
	for len(records) < n {
		at := area.RandomPoint(random)
		if random.Float64() < 0.8 {
			centre := centres[int(float64(len(centres))*math.Pow(random.Float64(), 2.5))]
			at = sphere.Move(centre, 2*math.Pi*random.Float64(), width*random.ExpFloat64())
		}
		if area.Contains(at) {
			records = append(records, oracle.Record{ID: strconv.Itoa(len(records)), Point: at, Fields: map[string]any{
				"size": 10*random.ExpFloat64() + 5*(at.Lon()-area.Bound().Min.Lon()),
				"kind": []string{"a", "a", "a", "b", "b", "c"}[random.IntN(6)],
			}})
		}
	}
	return records
}

func memory(records []oracle.Record) oracle.Oracle {
	return must(oracle.NewMemory(records, oracle.Limits{K: 20}))
}

func estimate(t testing.TB, o oracle.Oracle, options estimator.Options) *estimator.Result {
	t.Helper()
	result, err := estimator.Estimate(t.Context(), o, ocean, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// overSeeds runs an estimate with seeds 0 to n-1.
func overSeeds(t *testing.T, n int, o oracle.Oracle, options estimator.Options) []*estimator.Result {
	t.Helper()
	results := make([]*estimator.Result, n)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range results {
		group.Go(func() (err error) {
			seeded := options
			seeded.Seed = uint64(i)
			results[i], err = estimator.Estimate(t.Context(), o, ocean, seeded)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	return results
}

// requireHonest wants a bias within 3 standard errors, coverage of 92% or more,
// and a mean half-width of at most widest times the RMSE.
func requireHonest(t *testing.T, results []*estimator.Result, pick func(*estimator.Result) sampling.Estimate, truth, widest float64) {
	t.Helper()
	n := float64(len(results))
	var bias, squares, covered, half float64
	for _, result := range results {
		e := pick(result)
		bias, squares, half = bias+(e.Value-truth)/n, squares+(e.Value-truth)*(e.Value-truth)/n, half+(e.High-e.Low)/2/n
		if e.Low <= truth && truth <= e.High {
			covered += 1 / n
		}
	}
	rmse := math.Sqrt(squares)
	report := t.Logf
	if !(math.Abs(bias) <= 3*rmse/math.Sqrt(n) && covered >= 0.92 && half <= widest*rmse) {
		report = t.Errorf
	}
	report("%s: truth %.4g, bias %.3g, RMSE %.3g, coverage %.3f, half-width %.3g", pick(results[0]).Name, truth, bias, rmse, covered, half)
}

func count(r *estimator.Result) sampling.Estimate { return r.Estimates[0] }

func warns(r *estimator.Result, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w sampling.Warning) bool { return w.Code == code })
}

// A spy counts an oracle's queries itself, and lets a test alter the answers.
type spy struct {
	oracle.Oracle
	limits oracle.Limits
	alter  func(*oracle.Answer) error

	mu    sync.Mutex
	asked map[orb.Point]int
	calls int
}

func newSpy(o oracle.Oracle) *spy {
	return &spy{Oracle: o, limits: o.Limits(), asked: map[orb.Point]int{}, alter: func(*oracle.Answer) error { return nil }}
}

func (s *spy) Limits() oracle.Limits { return s.limits }

func (s *spy) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	answer, err := s.Oracle.Nearest(ctx, at)
	if err == nil {
		err = s.alter(&answer)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked[at]++
	s.calls += answer.Calls
	return answer, err
}
