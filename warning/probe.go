package warning

// These codes come only from a probe.
const (
	RadiusUnit   = "radius-unit"
	UnclearEmpty = "unclear-empty"
	OtherList    = "other-list"
	BlankField   = "blank-field"
)
