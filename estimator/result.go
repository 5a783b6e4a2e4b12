package estimator

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// A Result holds a run's estimates, its cost, and any reasons to doubt it.
type Result struct {
	Method Method `json:"method"`
	Seed   uint64 `json:"seed"`
	oracle.Usage
	// Reused counts the calls of earlier runs that Options.Reuse began with. They are not among the Calls.
	Reused int `json:"reused,omitempty"`
	// Checks counts those of the calls that tested the service.
	Checks     int     `json:"checks"`
	Confidence float64 `json:"confidence"`
	// Estimates holds the count, then the sums, means, shares, medians and quantiles in the order asked.
	Estimates []sampling.Estimate `json:"estimates"`
	// Visible holds the same for the records that the service can show, if the result is a LowerBound.
	Visible []sampling.Estimate `json:"visible,omitempty"`
	// Stated is set if the count rests on the totals that the service states.
	Stated *Stated `json:"stated,omitempty"`
	// Comparison is set if the result is a change since an earlier study.
	Comparison *Comparison `json:"comparison,omitempty"`
	// Overlap is set if a Known list was given. Estimates, and those of each group, then end with shared, only_theirs and only_ours.
	Overlap *Overlap `json:"overlap,omitempty"`
	// Groups holds the estimates for each group, largest first.
	Groups []sampling.Group `json:"groups,omitempty"`
	// Seen is the number of distinct records seen in the region.
	Seen int `json:"records_seen"`
	// Blanks counts, by field, the records seen that were skipped for having no value.
	Blanks map[string]int `json:"blanks,omitempty"`
	// LowerBound is true if some records cannot be seen at all, so that the true count may be higher.
	LowerBound bool `json:"lower_bound"`
	// Complete is true if the answers' discs cover the whole region.
	Complete bool `json:"complete"`
	// OutOfReach is set if a search by text cannot reach some of the region.
	OutOfReach *OutOfReach `json:"out_of_reach,omitempty"`
	// CallsToHalve is about the budget that would halve the count's interval, or 0 if it is exact.
	CallsToHalve int `json:"calls_to_halve"`
	// CallsToCrawl is about the budget that would list every record, or 0 if no crawl is possible.
	CallsToCrawl int `json:"calls_to_crawl"`
	// Cost is set if the source states a price.
	Cost     *Cost              `json:"cost,omitempty"`
	Warnings []sampling.Warning `json:"warnings"`

	// Records are those seen in the region that meet Where, in the order first seen.
	Records []WeightedRecord `json:"-"`
	Map     *Map             `json:"-"`
	// Baseline lets Change build on the result. The Voronoi methods leave it nil.
	Baseline *Baseline `json:"-"`
}

// Cost is the money that a result's calls are worth.
type Cost struct {
	// Total prices every call. Paid leaves out those that came from the cache.
	Total    float64 `json:"total"`
	Paid     float64 `json:"paid"`
	Currency string  `json:"currency,omitempty"`
}

// A WeightedRecord stands for Weight records of the region. The weight is 0 for
// a record seen by chance outside the sample.
type WeightedRecord struct {
	oracle.Record
	Weight float64
	// Cluster numbers, from 1, the random draw that the record came with.
	// It is 0 if chance had no part in its weight.
	Cluster int
}

// A Map is the geometry behind a result. No tile crosses the antimeridian.
type Map struct {
	// Discs and Boxes are the areas in which every record was seen, in the order asked.
	Discs []Disc
	Boxes []orb.Bound
	// Tiles are the areas that the adaptive method drew at random.
	Tiles []Tile
	// Uncovered holds all of the region that no disc or box covers, rounded outwards to tiles.
	Uncovered []orb.Bound
	// Cells are the Voronoi cells measured. Their edges are great circles.
	Cells []orb.Ring
}

// A Disc is a query point and the metres around it that its answer proved.
type Disc struct {
	Centre orb.Point
	Radius float64
}

// A Tile is a sampled area, and the weight of the records found in it.
type Tile struct {
	Bound  orb.Bound
	Weight float64
}
