package warning

// These codes concern a sample of a table.
const (
	SampleTooSmall      = "sample-too-small"
	NoVariation         = "no-variation"
	SkewedSample        = "skewed-sample"
	ApproximateVariance = "approximate-variance"
	UnreachableRows     = "unreachable-rows"
	UnknownCountError   = "unknown-count-error"
	AssumedDesign       = "assumed-design"
)
