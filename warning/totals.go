package warning

// These codes say why the totals that a service states were not used.
const (
	TotalsCapped     = "totals-capped"
	TotalsRounded    = "totals-rounded"
	TotalsInflated   = "totals-inflated"
	TotalsUnreliable = "totals-unreliable"
	TotalsUnchecked  = "totals-unchecked"
)
