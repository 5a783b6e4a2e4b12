// Package tuning holds every constant of the adaptive method that was chosen and not derived,
// with its reason. docs/adaptive.md uses the same words.
//
// Those under "The forecast" shape the network's inputs, so a change to one calls for new weights.
// A change to any of them changes the digits that a seed gives. The shapes of intervals,
// which other methods share, are in internal/stats.
package tuning

// The cover. Lengths are metres.
const (
	// EdgeMargin keeps rounding from proving a record that lies on a disc's edge.
	EdgeMargin = 0.001
	// A radius search measures on its own model of the earth, and a spheroid's distances are up to 0.56% from ours.
	// It may also keep positions on a grid, as Redis does. So its discs are trusted less EarthError of their radius
	// and GridError, which is at most MostGridError of the radius, or no small disc could prove anything.
	EarthError    = 0.006
	GridError     = 1
	MostGridError = 0.02
	// BlindSpot is the radius given up round a point that no answer can prove.
	BlindSpot = 0.05
	// FinestTile is below the centimetre to which queries are rounded.
	FinestTile = 0.005
	// QueryScale rounds a query to 7 decimals of a degree, so that it reads the same on every machine.
	QueryScale = 1e7
	// SliverDepth is how many times smaller than a tile the proof of its cover looks. It bounds the work, and a query settles the rest.
	SliverDepth = 1024
	// EdgeTiles is the number of tiles across a region at which its edge is first traced, so that no island falls between cells.
	EdgeTiles = 8
	// ThinRegionTiles bounds that number along a long thin region, whose area gives no scale.
	ThinRegionTiles = 1024
	// A tile near a disc is split until it is at most TilePerRadius radii wide, plus TilePerGap
	// times its distance from the disc. Its cells then show the disc's outline.
	TilePerRadius = 1.6
	TilePerGap    = 3
	// StaleGap is the distance, in radii, within which a new disc outdates a tile's forecast.
	StaleGap = 0.5
	// A sliver is taken to have between these shares of a cell's area, since its own is not known.
	LeastSliver = 1.0 / 16
	MostSliver  = 0.5
)

// The prior. Lengths are metres.
const (
	// PeoplePerSquareMetre is a usual town's density, which gives its radius.
	PeoplePerSquareMetre = 2500e-6
	// SmallestTown stands in for a population that is tiny or unknown.
	SmallestTown = 500
	// LandStep, in degrees, is the grid on which land near a town counts as settled.
	LandStep = 0.5
	// SpacingRank is the neighbour, counting the point itself, whose distance is a prior point's spacing.
	SpacingRank = 5
	// LeastSpacing keeps a pile of prior points from having no width, and MostSpacing a lone one from covering a continent.
	LeastSpacing = 20
	MostSpacing  = 200e3
	// FlatTiles is how many tiles must fit across a layer's half-width before its density is taken as even on each.
	FlatTiles = 8
	// A prior is dropped as useless after UselessQueries and UselessRecords if its places explain under
	// UselessShare of the records and gain under UselessGain nats a record. It then only costs time and memory.
	UselessQueries = 200
	UselessRecords = 2000
	UselessShare   = 0.05
	UselessGain    = 0.005
	// It is dropped as outdone, by the answers themselves, past these.
	OutdoneQueries = 15000
	OutdoneRecords = 100000
	OutdoneGain    = 0.05
)

// A town's layers have half-widths of TownRadii times its radius, plus TownMargins: its centre,
// its built-up area, its villages and its countryside. A prior point's are PointSpacings times its spacing:
// the narrowest suits an earlier list of the same records, and the widest a coarse grid.
var (
	TownRadii     = [...]float64{0.6, 2, 1.5, 4}
	TownMargins   = [...]float64{300, 800, 2000, 12000}
	PointSpacings = [...]float64{0.05, 0.4, 1.2, 3}
)

// The forecast.
const (
	// StartAnswers is the first guess at the database, in full answers. Any answer outweighs it.
	StartAnswers = 100
	// StartClumping is the first guess at the variance of counts, relative to Poisson's.
	StartClumping = 2
	// AreaShare and LayerShare are the parts of the records first put down to bare area and to the prior.
	AreaShare  = 0.4
	LayerShare = 0.6
	// FitPull is the number of records that those first shares count for, which keeps a layer from dying early.
	FitPull = 3
	// FitDiscs and FitRounds bound the work of a fit. Each starts from the last, so it need not converge.
	FitDiscs  = 1000
	FitRounds = 12
	// A district's own factor is gamma-distributed with a shape of DistrictShape + k·DistrictShapePerK, up to
	// MostDistrictShape. Answers of one or two records cannot tell that factor from chance, so it gets more room.
	DistrictShape     = 0.5
	DistrictShapePerK = 0.15
	MostDistrictShape = 2
	// GainPull records of no gain, and ClumpingPull degrees of freedom at StartClumping, steady those two figures early in a run.
	GainPull     = 20
	ClumpingPull = 5
	// A forecast reads Neighbours + NeighbourRecords/k discs, since small answers say little each.
	Neighbours       = 7
	NeighbourRecords = 12
	// EmptyDisc is added to a disc's count, so that an empty one has a logarithm.
	EmptyDisc = 0.3
	// CellReach is how far a cell's ground lies from its centre, in cell widths: between the side's 0.5 and the corner's 0.71.
	CellReach = 0.6
	// MostFeature and MostCorrection bound the network's inputs and its outputs, which are logarithms.
	// They keep every forecast positive and finite, however odd the data.
	MostFeature    = 6
	MostCorrection = 7
	// A sector's records are a crowd on the rim if there are CrowdSize of them, at a squared distance of CrowdRim
	// radii², scattered over under CrowdScatter radii. That is the edge of a town, whose rest lies just beyond.
	CrowdSize    = 3
	CrowdRim     = 0.6
	CrowdScatter = 1.0 / 8
	// Tiles are then split to CrowdReach times its scatter, or to the disc's radius over CrowdFinest if that is more.
	CrowdReach  = 3
	CrowdFinest = 50
)

// The relief: what a nearest search's discs show of peaks.
const (
	// A bunch is looked for round the BunchSeeds farthest records of an answer. It counts as no tighter than the disc's radius over BunchFinest, so that two shops in one building are not a town.
	BunchSeeds  = 3
	BunchFinest = 100
	// Even data seldom gives a bunch with odds above BunchOdds. Tiles near one are split to BunchReach times its radius.
	BunchOdds  = 6
	BunchReach = 1.5
	// A summit's terraces are pooled until they hold TerraceRecords. Past the last one seen, each has TerraceFall times the density of the one before.
	TerraceRecords = 4
	TerraceFall    = 0.5
	// A disc is on a steep peak if it is PeakHeight times as dense as was expected. Street trees, airports and the shops of known towns stay under that.
	// With a k of 1 or 2 chance alone goes further, so it must also be a chance of under one in PeakOdds.
	PeakHeight = 500
	PeakOdds   = 200e3
	// A district is DistrictDiscs + DistrictRecords/k discs: wide enough to show a country that is rich or poor as a whole.
	DistrictDiscs   = 20
	DistrictRecords = 30
)

// Climbing a peak.
const (
	// An answer has met a peak if the logarithm of the records that it found over those foretold is above SteepMiss, or if it ends in a bunch.
	SteepMiss = 1.2
	// The peak is then sought within SteepRange radii of the disc, or BunchRange radii of the bunch.
	SteepRange = 2
	BunchRange = 4
	// A climb goes on while the doubt there is ClimbDoubt times the pass's threshold.
	ClimbDoubt = 2
	// Climbs leave ClimbReserve queries for the last follow-ups, and one more for every OpenPerReserve draws that are open.
	ClimbReserve   = 5
	OpenPerReserve = 4
	// HeldWeight is the part of a draw's weight by which the doubt on its own ground counts. It is under 1 because follow-ups come there anyway.
	HeldWeight = 0.5
	// A leaf with under one part in ClimbParts of that doubt is not split for a climb.
	ClimbParts = 4
)

// Hints: what the full answers of a capped search add to the forecast.
const (
	// FullExcess is how many times k a full answer holds, if far fewer were expected.
	FullExcess = 1.4
	// An answer that was expected to hold FullAnyway times k says nothing by being full, and would only slow the fit.
	FullAnyway = 3
	// ShownPull is the number of records that the foreseen part shown by a full answer counts for, against those that test it.
	ShownPull = 4
	// OrderRecords is the shortest answer in which records that follow each other can be told from others.
	OrderRecords = 6
	// HintNeighbours is the number of nearest known records that a forecast reads.
	HintNeighbours = 20
	// They are read within HintRange extents of a leaf, if it holds one or touches a full answer of under HintScale extents.
	HintRange = 5
	HintScale = 8
	// BoundFloor keeps a leaf's reach above its extent over this, if a pile lies at its very middle.
	BoundFloor = 16
	// A proof of NearLimit times the largest that the service takes was sized by that limit, and not by k.
	NearLimit = 0.7
)

// HintKernels are the widths, in extents of a leaf, at which the density of known records is taken.
var HintKernels = [...]float64{0.7, 2}

// A Search holds the constants that differ with the kind of query. Lengths are in reaches.
type Search struct {
	// PlotReach is a plot's greatest extent. One answer then covers all but its corners;
	// smaller plots would waste more of each answer than the corners cost in follow-ups.
	PlotReach float64
	// A forecast takes a disc more than Looming of its radii away as farther still, so that the discs of one town do not speak for the plain round it. Zero turns that off.
	Looming float64
	// PlotLoad replaces it for a box search, whose plots are tiles. It is the most records in one, known and forecast, as a part of k.
	PlotLoad float64
	// LeastSplitChance is the chance below which an oversize leaf is split only if it is drawn, to save forecasts.
	LeastSplitChance float64
	// SceneTile is the widest leaf in a scene. Its cells are then finer than the moves that are weighed.
	SceneTile float64
	// SceneError scales the data's clumping into the relative error of a scene's forecasts.
	SceneError float64
	// Harvest is the worth of an answer full of other records, where covering the draw is worth 1.
	Harvest float64
	// In a crawl by box, radius or place name an answer of new records is worth 1. Ground is added for an answer's worth of open ground, which a capped search
	// must prove even if it knows the records there. The others are added for ground beside a proof, near
	// the open corner and for the corner itself, which would all be dear to come back for.
	Ground, BesideProof, NearCorner, TheCorner float64
	// Clearance keeps a crawl's queries that are under way together from overlapping.
	Clearance float64
	// Pause is the part of those queries that a crawl waits for when no corner is free, since each look goes through its whole front.
	Pause float64
	// FollowUpThreshold raises the threshold for follow-ups, which find fewer new records than fresh plots do.
	FollowUpThreshold float64
	// A pass makes PassGrowth times the queries before it. Shorter passes learn sooner, but each must forecast the whole region.
	PassGrowth float64
	// ShareBySize weighs a pass by the queries that it was given, and not by those up to its last draw. Those include
	// the climbs and follow-ups of the pass before, which come in bursts when a peak is met.
	ShareBySize bool
	// Learning is the power of the queries made by which a query's worth grows, as the forecast improves.
	Learning float64
	// Dwindling is the rate at which later answers take the doubt away, beside the rate at which those so far have found records.
	// A nearest search's is above 1 because it takes the most doubtful places first.
	Dwindling float64
	// LeastDoubt is the least doubt that a plot is drawn by. A scrap of ground between discs seldom holds a record,
	// but one that is found there at a tiny chance outweighs all the rest.
	LeastDoubt float64
	// Passes that begin before Exploring queries get no share, unless they are the last. Their forecast can be many times too high.
	Exploring float64
	// Tail is the part of the budget left out when the passes are weighed. The last pass has that much
	// less for its own draws, since it pays for the follow-ups of the pass before as well as for its own.
	Tail float64
	// CrawlCost is the queries that a crawl takes for every k records.
	CrawlCost float64
}

// The three searches.
var (
	Nearest = Search{
		Looming: 5, PlotReach: 1.25, LeastSplitChance: 0.15, SceneTile: 2, SceneError: 0.25, Harvest: 0.15,
		BesideProof: 0.25, NearCorner: 4, TheCorner: 2, Clearance: 3, Pause: 0.3,
		FollowUpThreshold: 1.1, PassGrowth: 0.4, ShareBySize: true, Learning: 0.45, Dwindling: 1.2, CrawlCost: 2,
	}
	Radius = Search{
		PlotReach: 1.2, LeastSplitChance: 0.35, SceneTile: 1.7, SceneError: 0.25, Harvest: 0.15,
		Ground: 1, BesideProof: 0.25, NearCorner: 4, TheCorner: 0.3, Clearance: 2,
		FollowUpThreshold: 1.3, PassGrowth: 0.4, Learning: 0.7, Dwindling: 0.8, LeastDoubt: 0.6, Exploring: 25, Tail: 0.08, CrawlCost: 4,
	}
	Box = Search{
		PlotLoad: 0.95, LeastSplitChance: 0.35, SceneTile: 2.3, SceneError: 0.25, Harvest: 0.4,
		Ground: 1.3, BesideProof: 0.15, NearCorner: 4, TheCorner: 0.3, Clearance: 2,
		FollowUpThreshold: 1.3, PassGrowth: 0.4, Learning: 0.7, Dwindling: 0.8, LeastDoubt: 0.6, Exploring: 25, Tail: 0.08, CrawlCost: 2.5,
	}
)

// Aiming a capped search. Lengths are in reaches.
const (
	// Each scout is ScoutShrink times smaller across than the full one before it.
	ScoutShrink = 3
	// A query with less than LeastRoomChance of coming back short is planned again, RetryShrink times smaller.
	LeastRoomChance = 0.15
	RetryShrink     = 3
	// A box's sides lie on cuts at most RasterStep apart, since finer ones leave more ragged edges. The service's largest box spans at least RasterLeastSteps.
	RasterStep       = 0.8
	RasterLeastSteps = 8
	// A box extends at most so far from its spot. A draw's needs little more than its plot, and looking farther only costs
	// time. In a crawl, a long narrow box is often what clears a ragged edge.
	DrawRoam  = 1.7
	CrawlRoam = 5
	// RasterPiles bounds the piles that add cuts of their own, and so the boxes to be weighed.
	RasterPiles = 4
	// PileClearance is how near to a pile a query comes, as a part of the ground given up there.
	PileClearance = 0.6
	// SpotMargin is how far past its spot a disc must reach, so that it covers more than the point.
	SpotMargin = 0.05
	// RimWorth is what a disc gains, in proportion, for each reach of radius.
	RimWorth = 0.2
	// Daring scales the forecast down when a query is sized, because a full answer is not wholly wasted: its records are seen.
	Daring = 0.85
	// Spots given up within PlaceWidth times the smallest radius of each other are reported as one place.
	PlaceWidth = 4
	// MostBarren answers in a row that prove nothing and show nothing new end a run. Finding a way round a pile takes far fewer.
	MostBarren = 100
)

// Plots and draws.
const (
	// JointSlack allows for the circle round two circles being wider than the ground in them.
	JointSlack = 0.85
	// PlotCandidates is the number of nearest leaves that a plot tries to take in.
	PlotCandidates = 10
	// LevelError is the relative error of density that neighbouring leaves share. The rest of their doubt is independent.
	LevelError = 0.6
	// GuardShare of the draws lean towards area, in case the forecast is sure and wrong about some wide place.
	GuardShare = 0.05
	// MostFollowUpBoost bounds how far follow-ups' chances rise to use up the budget.
	MostFollowUpBoost = 5
	// FollowUpRounds of follow-ups must fit in the budget left, so that one cannot starve the next pass.
	FollowUpRounds = 3
	// The follow-ups a draw needs are reckoned from the run so far, starting from StartFollowUps in StartDraws.
	// FollowUpLag allows for the latest draws not having had theirs yet.
	StartFollowUps = 6
	StartDraws     = 20
	FollowUpLag    = 1.3
)

// Aiming a query. Lengths are in reaches.
const (
	// SceneRange is how far round a planned query the ground is weighed, and RingRange how far its answer might extend.
	SceneRange = 2.2
	RingRange  = 1.6
	// SceneDiscs is the number of discs whose records are counted as known, and SceneRecords the most taken from each.
	SceneDiscs   = 40
	SceneRecords = 50
	// LeastClumping keeps a scene's forecasts from seeming free of error on even data.
	LeastClumping = 0.05
	// RoomOffset turns "fewer than n", for a whole number, into a bound on a continuous one.
	// SigmoidWidth fits z/√(SigmoidWidth + z²) to the normal distribution.
	RoomOffset   = 0.3
	SigmoidWidth = 1.1
	// The search for the best point tries AimDirections moves of AimStep, AimRounds times, each AimShrink of the last.
	AimDirections = 6
	AimRounds     = 3
	AimStep       = 0.5
	AimShrink     = 0.55
	// CornerTries is the number of queries that may miss a corner before one is put on it.
	CornerTries = 4
)

// The schedule. Sizes are in queries.
const (
	// Scouts are the uniform queries that begin a run. They also give the checks something
	// to compare, should the first answer claim to be the whole database.
	Scouts = 4
	// SmallestPass keeps the first passes from forecasting the whole region for a handful of draws.
	SmallestPass = 16
	// LastPassStretch lets the last pass grow by half, which is better than a scrap of a pass after it.
	LastPassStretch = 1.5
	// SpareShare of the budget, left over after the last pass, is worth another.
	SpareShare = 10
	// The queries under way start at FirstWindow and grow by one in every WindowGrowth, to MostWindow. That hides
	// latency, and depends only on the queries made, so that a result does not depend on the machine.
	FirstWindow  = 7
	WindowGrowth = 50
	MostWindow   = 32
	// A crawl fits the mixture again when its queries have grown by one part in RefitGrowth, and by LeastRefit.
	RefitGrowth = 4
	LeastRefit  = 4
	// PerScrap is the queries that a scrap of ground costs a crawl, and LimitOverlap how often it covers each place where the service's limit sizes the queries.
	PerScrap     = 0.4
	LimitOverlap = 2
	// CostPlots is how many times coarser than a pass's the plots can be from which that cost is reported.
	CostPlots = 8
	// An estimate turns into a crawl if it can pay CrawlMargin times the forecast cost. It puts that off, so that runs of
	// different budgets share their first calls, until the crawl costs under CheapCrawl, or until after CrawlPatience
	// queries it could no longer pay CrawlUrgency times the cost.
	CrawlMargin   = 1.15
	CheapCrawl    = 30
	CrawlPatience = 50
	CrawlUrgency  = 1.5
	// CrawlReserve is the part of a crawl's budget, one in so many, that is kept for estimating what it cannot reach.
	CrawlReserve = 5
	// CrawlChecks is how many times an estimate's crawl checks, over the budget left, that it can still finish.
	CrawlChecks = 3
	// FewestToStop is the fewest queries whose interval is steady enough for --precision to stop on.
	FewestToStop = 100
	// PrecisionAim overshoots the precision a little, and each step towards it adds at least one part in PrecisionStep,
	// since every look at the interval is a chance to stop on a lucky one.
	PrecisionAim  = 1.03
	PrecisionStep = 12
)

// The passes' shares and the interval.
const (
	// The earlier passes are dropped if the last began with under NearCensus records unseen for each one seen,
	// and foresaw under NearCensusVariance of their joint variance. They would add only noise.
	NearCensus         = 0.25
	NearCensusVariance = 0.5
	// VarianceFloor is the least part of the plain variance that is kept after the credit for systematic sampling, which is noisy.
	VarianceFloor = 0.25
	// ForecastFreedom is how many degrees of freedom the foreseen variance counts for.
	ForecastFreedom = 15
	// A nearest search's doubts allow for peaks that no answer has met. Once one has been met, the variance is at least PeakedForecast
	// of the foreseen one. Until then the foreseen one counts for at most PlainForecast times what the draws show.
	PeakedForecast = 0.5
	PlainForecast  = 2
	// LeastFreedom keeps Student's t finite.
	LeastFreedom = 2
	// ComparableVariance is the part of the tempered variance that the draws must show, for its ratio to carry over to other totals.
	ComparableVariance = 0.25
	// A pass's observed variance over its foreseen one counts for at most MostSurprise, so that one freak draw
	// does not hold a run up, and their mean for at least LeastSurprise, so that luck does not end one.
	MostSurprise  = 6
	LeastSurprise = 0.7
	// StoppedWidening widens the interval of a run that stops for precision, which favours runs that have missed something.
	StoppedWidening = 1.1
)

// Estimating from stored answers alone.
const (
	// ProjectionFits is the number of fits that bring the mixture from its first guess to rest.
	ProjectionFits = 5
	// ProjectionRecords is the number of nearest records that stand for a plot's unseen ones: about an answer's worth.
	ProjectionRecords = 20
	// ProjectionDistricts is the number of parts of a region that may each be off as a whole. It lets a mean allow for a trend across the map.
	ProjectionDistricts = 4
	// After n answers, the forecast of all unseen records is off by about ProjectionError + ProjectionEarlyError/√n
	// of itself. That was measured on generated worlds.
	ProjectionError      = 0.12
	ProjectionEarlyError = 2.5
)

// When a result warns.
const (
	// No interval is given with under FewestRecords seen, or with under FewestDraws unless the run has made
	// FewestAnswers and forecasts under NearlyAll times the records that it has seen.
	FewestRecords = 5
	FewestDraws   = 10
	FewestAnswers = 30
	NearlyAll     = 1.1
	// Below SteadyQueries, or SteadyFreedom degrees of freedom, intervals were seen to cover too seldom.
	SteadyQueries = 80
	SteadyFreedom = 8
	// AdvisedQueries is the least budget that the warning then advises.
	AdvisedQueries = 200
	// Little can go wrong once the interval's ends are within NarrowInterval of each other, or the count within LittleUnseen of those seen.
	NarrowInterval = 1.01
	LittleUnseen   = 1.05
	// A run that has met a steep peak warns of others if its upper end is over PeakedMargin times the count.
	PeakedMargin = 1.15
	// GropingGain is the gain in nats a record below which a prior does not show where the records are.
	GropingGain = 0.05
)
