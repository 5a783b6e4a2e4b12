package tuning

// Crawling again after a crawl. These only steer the calls: an ordinary crawl proves the cover.
const (
	// RecrawlWindow queries may be under way. There are at most MostRecrawl times as many in all as the earlier crawl took.
	RecrawlWindow = 8
	MostRecrawl   = 1.25
	// A corner waits while a query is under way within RecrawlClearance radii of it.
	RecrawlClearance = 3
	// RecrawlRoom allows for the holes, when the calls still needed are forecast from the records still to be checked.
	RecrawlRoom = 1.15
	// The turnover at a place is that of the TurnoverAnswers nearest answers, as if TurnoverPull more records had shown the usual one.
	TurnoverAnswers = 12
	TurnoverPull    = 100
	// BeyondError is the squared relative error of the records expected outside the region.
	BeyondError = 0.15
	// An answer in which over Surprise of k records have opened is of a new market, where the earlier records are no guide.
	Surprise = 0.6
	// A place is left to the crawl if k records lie within Crowded times the service's tolerance or its smallest query.
	Crowded = 4
	// So is a disc's rim after RimMisses queries have missed its corners, and a box after BoxMisses full answers.
	RimMisses = 4
	BoxMisses = 3
	// A box is asked if its chance of coming back short is above LeastBoxChance. No cut leaves less than one part in ThinnestBox.
	LeastBoxChance = 0.5
	ThinnestBox    = 64
)

// Placing one disc of such a crawl.
const (
	// A rim is tried against the region at RimSamples points, and each crossing is then halved RimHalvings times.
	RimSamples  = 32
	RimHalvings = 10
	// An open arc is cut into at most MostEdges pieces, of EdgeAngle radians or as many reaches.
	EdgeAngle = 0.25
	MostEdges = 48
	// The room round a corner is found in Probes directions, each to ProbeHalvings halvings, and holds ProbeSpots spots of area each.
	Probes        = 10
	ProbeHalvings = 2
	ProbeSpots    = 64
	// A scene holds half as many again as the k nearest records of each probe, and SpareRecords more, and reaches OuterReach times as far.
	SpareRecords = 2
	OuterReach   = 1.2
	// LongestRecrawl is the longest chord of the unit sphere that a query is planned with.
	LongestRecrawl = 1
	// RecrawlRings of equal area sort the spots by their distance from a query.
	RecrawlRings = 256
	// A search by postcode tries the RecrawlPlaces places nearest to a corner.
	RecrawlPlaces = 48
	// Any other begins FirstTrial of the way to a probe's centre. The best Climbs then try ClimbDirections neighbours in each of ClimbRounds rounds,
	// at FirstStep of its radius, and StepShrink times as far whenever none is better.
	Climbs          = 3
	FirstTrial      = 0.85
	ClimbDirections = 5
	ClimbRounds     = 9
	FirstStep       = 0.2
	StepShrink      = 0.5
)

// What such a disc is worth. These were fitted to the calls taken on parts of us_starbucks and world_airports.
// A corner's flatness f is 1 where two rims run on as one, and -1 at a cusp.
const (
	// RecordsWorth is for k remembered records, AreaWorth for the area that holds k, and ArcWorth for a radian of an open arc.
	RecordsWorth = 1.1
	AreaWorth    = 1.05
	ArcWorth     = 0.35
	// Closing a corner is worth CornerWorth (1 − f), and TargetWorth more if it is the one aimed at.
	CornerWorth = 0.3
	TargetWorth = 0.2
	// Making a corner costs CrossingCost + CrossingSlope f + CrossingCurve f². A hole that is left has three more.
	CrossingCost  = 0.2
	CrossingSlope = 0.1
	CrossingCurve = 0.45
)
