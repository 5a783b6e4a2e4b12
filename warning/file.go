package warning

// These codes concern the reading of a file or of a field.
const (
	SkippedRows         = "skipped-rows"
	DoubtfulRows        = "doubtful-rows"
	ShortRows           = "short-rows"
	RepeatedColumns     = "repeated-columns"
	OtherSheets         = "other-sheets"
	UncomputedFormulas  = "uncomputed-formulas"
	AlteredCells        = "altered-cells"
	FormulaCells        = "formula-cells"
	WrappedRows         = "wrapped-rows"
	UnusableValues      = "unusable-values"
	AmbiguousNumbers    = "ambiguous-numbers"
	DoubtfulDates       = "doubtful-dates"
	DoubtfulCoordinates = "doubtful-coordinates"
	UnknownEncoding     = "unknown-encoding"
)
