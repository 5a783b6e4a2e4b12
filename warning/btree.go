package warning

// These codes concern a walk over a B+-tree.
const (
	FewPages           = "few-pages"
	FewMatches         = "few-matches"
	SkewedValues       = "skewed-values"
	CostlyRows         = "costly-rows"
	SampleCutShort     = "sample-cut-short"
	FewerRowsThanAsked = "fewer-rows-than-asked"
	BiasedWalk         = "biased-walk"
	WALUnknown         = "wal-unknown"
	ColumnsOmitted     = "columns-omitted"
)
