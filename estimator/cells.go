package estimator

import (
	"context"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/voronoi"
)

// cellMethods gives each method's search, and about how many queries a cell takes until the run has its own figure.
var cellMethods = map[Method]struct {
	search  voronoi.Method
	queries float64
}{Voronoi: {voronoi.Proof, 6}, VoronoiWalk: {voronoi.Walk, 60}, VoronoiRank: {voronoi.Rank, 70}}

// A cellSample is a run of independent uniform draws, each weighed by the cell that it fell in.
// With p the cell's share of the area drawn from, the mean of f/p is unbiased for the total of f.
type cellSample struct {
	*run
	// finder is nil for the naive method.
	finder *voronoi.Finder
	book   *ledger
	// blind is true if the method has no coordinates, or must act as if it had none.
	blind bool
	// numbers holds the ledger's number of each record entered, or -1 if it does not meet Where.
	numbers map[string]int32
	// places runs beside book.matching.
	places []orb.Point
	// failure is the first error in entering a record.
	failure error

	draws int
	cells []*drawnCell
	// cellsOf finds cells by record. A record has two only if a pile grew between draws.
	cellsOf map[int32][]*drawnCell
	// overfull counts the draws that met a pile which fills an answer.
	overfull int
	// census is true once the answers have shown every record.
	census bool
}

// A drawnCell is a cell with records that meet Where, and how often it was drawn.
type drawnCell struct {
	voronoi.Cell
	number int
	// weight is 1/p.
	weight float64
	hits   int
}

func (r *run) newCellSample() *cellSample {
	return &cellSample{
		run: r, book: newLedger(r), blind: r.limits.RankOnly || r.options.Method == VoronoiRank,
		numbers: map[string]int32{}, cellsOf: map[int32][]*drawnCell{},
	}
}

// byCells runs the Voronoi methods and the naive one.
func (r *run) byCells(ctx context.Context) (*Result, error) {
	s := r.newCellSample()
	if s.blind && len(r.options.Zones) > 0 {
		return nil, fault.Inputf("zones need coordinates, which %s does not have here: group by a field, or estimate each zone as a region", r.options.Method)
	}
	err := r.listen(func(answer oracle.Answer) error {
		s.see(answer)
		return s.failure
	})
	if err != nil {
		return nil, err
	}
	if r.options.Method == Naive {
		return s.byNearest(ctx)
	}
	method := cellMethods[r.options.Method]
	if method.search == voronoi.Walk && r.limits.K < 2 {
		return nil, fault.Inputf("voronoi-walk needs k of 2 or more, and the source gives 1: use voronoi")
	}
	if s.finder, err = voronoi.New(r.region, r.limits, voronoi.Options{Method: method.search, Wanted: s.enter}); err != nil {
		return nil, fault.Input(err)
	}
	err = s.draw(ctx, method.queries, func(ask voronoi.Ask) (voronoi.Cell, error) {
		return s.finder.Find(s.finder.RandomPoint(r.random), ask)
	})
	if err == nil {
		err = r.checker.Finish(ctx, s.finder.Complete(), r.random)
	}
	if err != nil {
		return nil, err
	}
	s.census = s.seenAll()
	return s.result(), nil
}

// seenAll reports whether the answers have shown every record, and can be believed.
func (s *cellSample) seenAll() bool {
	return s.finder != nil && s.finder.Complete() && s.checker.Allowance(true) == audit.Allowance{}
}

// enter puts a record in the ledger, once, and reports whether it meets Where.
func (s *cellSample) enter(record oracle.Record) bool {
	number, known := s.numbers[record.ID]
	if !known && s.failure == nil {
		number = -1
		if s.failure = s.book.add(record); len(s.book.matching) > len(s.places) {
			number, s.places = s.book.found-1, append(s.places, record.Point)
		}
		s.numbers[record.ID] = number
	}
	return number >= 0 && s.failure == nil
}

// see enters those of an answer's records that are known to be in the region.
func (s *cellSample) see(answer oracle.Answer) {
	for _, record := range answer.Records {
		if !s.blind && s.region.Contains(record.Point) {
			s.enter(record)
		}
	}
}

// add counts one finished draw.
func (s *cellSample) add(found voronoi.Cell) {
	s.draws++
	if found.Overfull {
		s.overfull++
	}
	if len(found.Records) == 0 {
		return
	}
	for _, cell := range s.cellsOf[s.numbers[found.Records[0].ID]] {
		if len(cell.Records) == len(found.Records) && cell.Area == found.Area {
			cell.hits++
			return
		}
	}
	cell := &drawnCell{Cell: found, number: len(s.cells) + 1, weight: 1, hits: 1}
	if s.finder != nil {
		cell.weight = s.finder.Area() / found.Area
	}
	s.cells = append(s.cells, cell)
	for _, record := range found.Records {
		number := s.numbers[record.ID]
		s.cellsOf[number] = append(s.cellsOf[number], cell)
	}
}

func (s *cellSample) result() *Result {
	doubts := s.doubts()
	result := &Result{Seen: int(s.book.found), LowerBound: doubts.lowerBound, Complete: s.census}
	if s.blind {
		result.Seen = len(s.cellsOf)
	}
	result.Estimates = s.estimates(s.book.matching, doubts)
	for i, members := range s.book.members {
		// Without coordinates, a group may have been seen only outside the region.
		if !s.blind || s.anyDrawn(members) {
			result.Groups = append(result.Groups, sampling.Group{Name: s.book.grouping.names[i], Estimates: s.estimates(members, doubts)})
		}
	}
	s.forecast(result, doubts)
	result.Warnings = s.warnings(doubts)
	if s.blind || s.finder == nil {
		return result
	}
	if s.options.KeepRecords {
		result.Records = s.weightedRecords()
	}
	if s.options.KeepMap {
		result.Map = &Map{}
		for _, cell := range s.cells {
			result.Map.Cells = append(result.Map.Cells, cell.Outline...)
		}
	}
	return result
}

func (s *cellSample) anyDrawn(records []int32) bool {
	return slices.ContainsFunc(records, func(record int32) bool { return s.cellsOf[record] != nil })
}

func (s *cellSample) weightedRecords() []WeightedRecord {
	records := make([]WeightedRecord, len(s.book.records))
	for i, number := range s.book.matching {
		records[i].Record = s.checker.AsShown(s.book.records[i])
		if s.census {
			records[i].Weight = 1
			continue
		}
		for _, cell := range s.cellsOf[number] {
			records[i].Weight += cell.weight * float64(cell.hits) / float64(s.draws)
			records[i].Cluster = cell.number
		}
	}
	return records
}

// forecast says what a narrower interval or a full list would cost.
func (s *cellSample) forecast(result *Result, d doubts) {
	if s.census {
		result.CallsToCrawl = s.usage().Calls
		return
	}
	if s.finder == nil {
		return
	}
	result.CallsToHalve = s.callsFor(4 * float64(s.answers()))
	if s.blind || s.options.Where != "" || s.limits.K < 2 || d.unsettled() || d.lowerBound {
		return
	}
	// Discs overlap, so a crawl sees each record, and covers each empty place, more than once.
	const recordOverlap, areaOverlap = 2.6, 2
	queries := recordOverlap * result.Estimates[0].Value / float64(s.limits.K)
	if s.limits.Radius > 0 {
		queries += areaOverlap * s.region.Area() / sphere.DiscArea(s.limits.Radius)
	}
	result.CallsToCrawl = s.callsFor(queries)
}
