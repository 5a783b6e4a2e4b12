package oracle

import "github.com/nearcount/nearcount/internal/fault"

// These tell, through errors.Is, why a function of any package in this module failed. No error
// is both. One that is neither has another cause, such as a cancelled context or a full disk,
// or a cause that cannot be told, such as HTTP 404.
var (
	// ErrInput means that an option, a region or a file is at fault, so the same call will fail again.
	ErrInput = fault.ErrInput
	// ErrOutage means that a service is down, blocking or out of quota. With a cache, the same
	// run goes on from where it stopped. An Oracle of your own may wrap it.
	ErrOutage = fault.ErrOutage
)
