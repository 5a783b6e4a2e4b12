package estimator

import "github.com/nearcount/nearcount/sampling"

// A Comparison is the part of a Result that sets it beside an earlier study. The Estimates of such
// a result, and those of each group, are named count, change, opened and closed, in that order.
type Comparison struct {
	// Before is the earlier count.
	Before sampling.Estimate `json:"count_before"`
	// Revisited is the number of the earlier study's records that were looked for again.
	Revisited int `json:"records_revisited"`
	// Moved and Renumbered count those found again at another place, or under another id. They are neither opened nor closed.
	Moved      int `json:"moved_seen"`
	Renumbered int `json:"renumbered_seen"`
	// OpeningsSeen and ClosingsSeen are the lengths of Opened and Closed.
	OpeningsSeen int `json:"openings_seen"`
	ClosingsSeen int `json:"closings_seen"`

	// Opened are new records on ground that the earlier study proved, and Closed are earlier records
	// on ground that this one proved. Each stands for Weight of its kind in the region.
	Opened []WeightedRecord `json:"-"`
	Closed []WeightedRecord `json:"-"`
}
