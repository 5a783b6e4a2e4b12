package tuning

// A nearest search's crawl. Lengths are in reaches, and an answer that is all new is worth 1.
// The worths were found by a search over generated worlds.
const (
	// RecordWorth and ProofWorth are the two parts of that 1: the records found, and the area proved.
	RecordWorth = 0.48
	ProofWorth  = 0.58
	// NearWorth is added, in proportion, for area near the corner, which keeps the front straight. OwnCornerWorth is for the corner itself.
	NearWorth      = 0.45
	OwnCornerWorth = 0.3
	// BorderWorth is added, in proportion, along the region's edge, where a second query would be half wasted.
	BorderWorth = 0.1
	// OutlineWorth is gained for each reach of outline that a disc takes in, and OutlineLean weighs the outline that its own rim adds.
	OutlineWorth = 0.18
	OutlineLean  = 1.4
	// HoleWorth is gained for each hole closed, CuspWorth for any other corner, and CutCost is lost for cutting open ground in two.
	HoleWorth = 0.32
	CuspWorth = 0.15
	CutCost   = 0.21
	// CrawlError widens the forecast's error, since a disc that falls short leaves a hole.
	CrawlError = 1.6
	// FrontRange is how far round the corner the outline is traced, in stretches of at most FrontStretch.
	FrontRange   = 2.4
	FrontStretch = 0.2
	// The best point is sought at steps of FrontStep from the corner, and then FrontRounds times round the best so far, from FrontFineStep down by FrontShrink.
	FrontStep     = 0.4
	FrontRounds   = 5
	FrontFineStep = 0.25
	FrontShrink   = 0.65
	// A query whose answer would be under LeastYield new is put off, with the ground within PutOffRange of its corner. So most records come early,
	// and the holes are patched when all round them is known. Each later round asks YieldFall as much, and nothing is put off over MostPutOff times.
	LeastYield  = 0.52
	PutOffRange = 0.3
	YieldFall   = 0.4
	MostPutOff  = 3
	// A round does not begin while the one before has open ground, unless under FewestFlying queries are under way.
	FewestFlying = 4
)
