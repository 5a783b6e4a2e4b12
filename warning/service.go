package warning

// These codes concern what a service did, which departs from its source file or from a true search.
const (
	MissingRecord      = "missing-record"
	SameAnswer         = "same-answer"
	NoRecords          = "no-records"
	OutOfOrder         = "out-of-order"
	FlatDegrees        = "flat-degrees"
	KClamped           = "k-clamped"
	RadiusClamped      = "radius-clamped"
	ShortAnswer        = "short-answer"
	TotalExceedsAnswer = "total-exceeds-answer"
	BeyondRadius       = "beyond-radius"
	IDAtTwoPlaces      = "id-at-two-places"
	IDsChange          = "ids-change"
	RepeatedRecord     = "repeated-record"
	ListsOverlap       = "lists-overlap"
	PartialReply       = "partial-reply"
	MissingCoordinates = "missing-coordinates"
	MissingID          = "missing-id"
	OffEarth           = "off-earth"
)
