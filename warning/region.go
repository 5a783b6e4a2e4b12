package warning

// These codes concern a region or its zones.
const (
	ShortWayRound   = "short-way-round"
	CrossingRings   = "crossing-rings"
	SkippedFeatures = "skipped-features"
	SharedZoneNames = "shared-zone-names"
	AmbiguousTown   = "ambiguous-town"
)
