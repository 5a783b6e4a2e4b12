package warning

// These codes concern the overlap with a list of known places.
const (
	MatchDistance = "match-distance"
	NamesDiffer   = "names-differ"
)
