package warning

// These codes concern an estimate, a crawl or a sample of a service.
const (
	FromStoredAnswers   = "from-stored-answers"
	PileExceedsK        = "pile-exceeds-k"
	UnprovedArea        = "unproved-area"
	RadiusHidesClusters = "radius-hides-clusters"
	SteepPeaks          = "steep-peaks"
	CrawlIncomplete     = "crawl-incomplete"
	PrecisionNotMet     = "precision-not-met"
	BudgetTooSmall      = "budget-too-small"
	FewDraws            = "few-draws"
	DensePlacesMissed   = "dense-places-missed"
	CellsUnproved       = "cells-unproved"
	BiasedMethod        = "biased-method"
	SampleShort         = "sample-short"
	WeightExceedsBound  = "weight-exceeds-bound"
)

// These codes concern a change since an earlier study.
const (
	WeakBaseline    = "weak-baseline"
	ChangeElsewhere = "change-elsewhere"
	NewMarket       = "new-market"
	LittleInCommon  = "little-in-common"
)

// These codes concern a search that takes only text, such as a postcode.
const (
	OutOfReach      = "out-of-reach"
	EmptyPlaces     = "empty-places"
	AnswersAstray   = "answers-astray"
	UnknownPlaces   = "unknown-places"
	PlacesElsewhere = "places-elsewhere"
	PlacesOff       = "places-off"
)
