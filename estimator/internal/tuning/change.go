package tuning

// Revisiting an earlier study. docs/change.md uses the same words.
const (
	// FreshShare of the budget is kept for area that the earlier study did not prove. It checks the change and
	// renews the sample. It is RoughFreshShare if the earlier count is only a forecast, or if stated totals give the count.
	FreshShare      = 0.15
	RoughFreshShare = 0.35
	// CensusSpare is kept back after a crawl, which left no such area, so that the last follow-ups are paid for.
	CensusSpare = 0.02
	// RecrawlBudget times the queries of an earlier crawl is the least budget with which a change tries to crawl again.
	RecrawlBudget = 0.8
	// StatedFreshShare is the worth of a call of a descent by stated totals, beside one of a revisit. A draw takes about ten.
	StatedFreshShare = 0.5

	// Turnover is the share of records expected to have opened or closed, and OpenedPart the part of that which is
	// expected anywhere in a proved area and not just where a record stood. They only steer the calls.
	Turnover   = 0.08
	OpenedPart = 0.4
	// EmptyPull leans the openings expected towards the region's mean density, so that a new market in an empty place is looked for.
	EmptyPull = 0.5
	// LeastWeight stands in for a lower weight at a sampled point of a patch, since other points may have more.
	LeastWeight = 0.3
	// OutsideWeight does so for a point outside the region, beside which an island may lie.
	OutsideWeight = 0.05
	// A patch expects more openings if some were seen within NearOpenings times its radius. The error of that
	// guess is 1 + BunchError times the guess once k were seen, as they are at the foot of a new market.
	NearOpenings = 1.3
	BunchError   = 3
	// Scanlines is the number of parallels along which a patch's uncovered area is measured.
	Scanlines = 6
	// PatchLoad is the most records, as a part of k, that a follow-up's query may be expected to hold.
	PatchLoad = 0.8
	// SmallestPatch, in metres, is given up if one query does not prove it.
	SmallestPatch = 0.5
	// PlaceFailures is how many place names may fail to cover a patch before it is given up.
	PlaceFailures = 3

	// A round spends one part in RevisitRounds of the calls left, with at most RevisitWindow queries under way.
	RevisitRounds = 5
	RevisitWindow = 16
	// A query is taken to need FirstFollowUps of a follow-up, until about FollowUpPull queries have shown better, and never over MostFollowUps.
	FirstFollowUps = 0.2
	FollowUpPull   = 40
	MostFollowUps  = 0.6
	// The threshold is at least LeastThreshold times the mean doubt of the earlier proofs, since scraps are worth less than
	// new area. It never falls below ThresholdFall of one that has been used, so that the follow-ups die out.
	LeastThreshold = 0.15
	ThresholdFall  = 0.7
	// Overrun is the part of the calls left that a revisit may always plan with, whatever is kept for new area.
	Overrun = 1.0 / 3

	// FewestRevisits is the effective number of revisited areas below which the intervals cover too seldom.
	FewestRevisits = 20
	// A study that finds under LeastInCommon of the records that it looks for, of at least FewestRevisits, may be of another database.
	LeastInCommon = 0.2
	// ForecastWeightError is the relative error allowed for weights that are only dealt out and were no sample's.
	// ThinWeightError replaces it where the records seen were not even spread over the region.
	ForecastWeightError = 0.15
	ThinWeightError     = 1
)

// New markets.
const (
	// MarketSeed openings that lie nearer to one of them than any earlier record does begin a market. Where a quarter of all
	// records are new, that happens by chance to one opening in 15,000.
	MarketSeed = 8
	// A market runs on through each record's MarketLinks nearest, while the earlier density is under MarketOdds of theirs.
	MarketLinks = 12
	MarketOdds  = 0.25
	// The earlier density is the greatest among the MarketProofs nearest proofs. A market that touches so many could hardly have been missed.
	MarketProofs = 3
	// MarketShare of the budget may go to listing markets. A patch at the edge is asked if LeastBunch records are expected in it.
	MarketShare = 0.3
	LeastBunch  = 0.5
	// MarketError is the share of a market that may be missed at its thin edge, or be older than it seems.
	MarketError = 0.15
	// The upper end allows for UnexploredRoom times the records expected just beyond an edge that the budget did not pass.
	UnexploredRoom = 3
)

// Telling a record that has moved or been renumbered. Lengths are metres.
const (
	// SamePlace allows for coordinates being rounded in another way. NearPlace is the farthest that a record may move as its id changes.
	SamePlace = 1
	NearPlace = 100
	// Pairs with different ids must pass those expected by chance by ChanceErrors standard errors, and at NearPlace by FewestNearPairs more.
	ChanceErrors    = 4
	FewestNearPairs = 3
	// Ids are taken to be row numbers once RecycledIDs records have each taken another's.
	RecycledIDs = 3
	// RingPoints are tried round a record that moved, to tell how many like it crossed the edge of the proved area.
	RingPoints = 12
	// CrossingError is the relative error of that number, since moves need not be alike in all directions.
	CrossingError = 0.25
)
