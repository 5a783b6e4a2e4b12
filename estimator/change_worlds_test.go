package estimator_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// A year is what befalls a database between two studies. Its figures are shares of the records.
type year struct {
	closed, opened, moved, renumbered float64
	// hot places half of the openings. The others, or all if it is nil, lie about 500 m from a record.
	hot func(*rand.Rand, []oracle.Record) orb.Point
}

func scatter(random *rand.Rand, at orb.Point, metres float64) orb.Point {
	return sphere.Move(at, 2*math.Pi*random.Float64(), metres*math.Sqrt(random.ExpFloat64()))
}

// nearRecordsIn, evenlyIn and marketAt are ways to place openings.
func nearRecordsIn(part orb.Bound) func(*rand.Rand, []oracle.Record) orb.Point {
	return func(random *rand.Rand, records []oracle.Record) orb.Point {
		for {
			if at := records[random.IntN(len(records))].Point; part.Contains(at) {
				return scatter(random, at, 500)
			}
		}
	}
}

func evenlyIn(part *region.Region) func(*rand.Rand, []oracle.Record) orb.Point {
	return func(random *rand.Rand, _ []oracle.Record) orb.Point { return part.RandomPoint(random) }
}

func marketAt(centre orb.Point, metres float64) func(*rand.Rand, []oracle.Record) orb.Point {
	return func(random *rand.Rand, _ []oracle.Record) orb.Point { return scatter(random, centre, metres) }
}

// pass returns the records of an area after the year, and the true count, change, opened and closed.
func (y year) pass(records []oracle.Record, area *region.Region, seed uint64) (after []oracle.Record, truth [4]float64) {
	random := rand.New(rand.NewPCG(seed, 14))
	for _, record := range records {
		switch fate := random.Float64(); {
		case fate < y.closed:
			continue
		case fate < y.closed+y.moved:
			if at := scatter(random, record.Point, 60); area.Contains(at) {
				record.Point = at
			}
		case fate < y.closed+y.moved+y.renumbered:
			record.ID = fmt.Sprintf("%s again in %d", record.ID, seed)
		}
		after = append(after, record)
	}
	stayed := len(after)
	for len(after)-stayed < int(y.opened*float64(len(records))) {
		record := records[random.IntN(len(records))]
		record.ID, record.Point = fmt.Sprintf("%d of %d", len(after), seed), scatter(random, record.Point, 500)
		if y.hot != nil && len(after)%2 == 0 {
			record.Point = y.hot(random, records)
		}
		if area.Contains(record.Point) {
			after = append(after, record)
		}
	}
	truth = [4]float64{float64(len(after)), float64(len(after) - len(records)), float64(len(after) - stayed), float64(len(records) - stayed)}
	random.Shuffle(len(after), func(i, j int) { after[i], after[j] = after[j], after[i] }) // It is the hidden order of a box or a radius search.
	return after, truth
}

// A scorecard sums up how one estimate fared over seeds. Errors are shares of the true count.
type scorecard struct {
	name                    string
	errors, halves, covered []float64
}

func (s *scorecard) add(e sampling.Estimate, truth, count float64) {
	s.name, s.errors, s.halves = e.Name, append(s.errors, (e.Value-truth)/count), append(s.halves, (e.High-e.Low)/2/count)
	if e.Low <= truth && truth <= e.High {
		s.covered = append(s.covered, truth)
	}
}

func (s *scorecard) coverage() float64 { return float64(len(s.covered)) / float64(len(s.errors)) }

// moments returns the bias, the root-mean-square error, and the bias over its standard error.
func (s *scorecard) moments() (bias, rmse, z float64) {
	n := float64(len(s.errors))
	for _, e := range s.errors {
		bias, rmse = bias+e/n, rmse+e*e/n
	}
	return bias, math.Sqrt(rmse), bias / math.Sqrt(max(rmse-bias*bias, 1e-30)/n)
}

func (s *scorecard) medianError() float64 {
	return math.Abs(slices.SortedFunc(slices.Values(s.errors), func(a, b float64) int { return cmp.Compare(a*a, b*b) })[len(s.errors)/2])
}

func (s *scorecard) medianHalfWidth() float64 {
	return slices.Sorted(slices.Values(s.halves))[len(s.halves)/2]
}

func (s *scorecard) String() string {
	bias, rmse, z := s.moments()
	return fmt.Sprintf("%-6s RMSE %5.2f%%  bias %+5.2f%%  z %+4.1f  covered %5.1f%%  half-width %5.2f%%", s.name, 100*rmse, 100*bias, z, 100*s.coverage(), 100*s.medianHalfWidth())
}
