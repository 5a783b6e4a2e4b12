package tuning

// These constants serve a search that takes only a gazetteer's places.
const (
	// PlaceChoices is the number of places, near a spot and near the best point for it, among which a query is chosen.
	PlaceChoices = 6
	// PlacesTried is the number of nearest places that must all fall short of a spot before it is given up.
	PlacesTried = 48
	// PlaceLuck is the share of the gazetteer's stated error by which a place may seem to fall short, and still be asked.
	PlaceLuck = 0.25
	// The ground given up round a spot has a radius of LeastGap to MostGap of the way to the nearest place.
	// Smaller pieces would be countless, and larger ones would take in ground that can be reached.
	LeastGap = 0.12
	MostGap  = 0.5
	// If the ForeignPlaces asked nearest to a spot all proved nothing, the service is taken not to know that country.
	ForeignPlaces = 5
	// FarTiles bounds the tiles, along a side of the region, in which ground beyond the radius of all places is given up at the start.
	FarTiles = 64
	// GapTiles is the same for the tiles in which the ground that was given up is measured and drawn.
	GapTiles = 128

	// Ground out of reach may hold none of the records forecast for it, or GapFactor times as many, and GapErrors
	// standard errors more. docs/measurements.md has the runs by which these were set.
	GapFactor = 2.5
	GapErrors = 3
	// MostGapDoubt limits the doubt of each record forecast in a gap. More is for a peak that no answer has met, which would leave any large gap with no useful upper end.
	MostGapDoubt = 1
	// An answer is astray if what it proves round the gazetteer's point is under OnTarget of its reach.
	// Where more than FewAstray of them are, draws are seldom seen through, and the forecast stands in for the sample.
	OnTarget  = 0.5
	FewAstray = 0.15
	// EmptyDoubt is the least chance that an empty answer under a radius means an unknown text.
	EmptyDoubt = 0.02
)
