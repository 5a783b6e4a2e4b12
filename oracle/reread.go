package oracle

import "context"

// A Reading is one way to read a service's replies into answers.
type Reading struct {
	// Source and Limits name it to a cache.
	Source string
	Limits Limits
	// Request is shared by the readings that send the same requests.
	Request string
	// Description is what Reread needs to know of it. It holds no secret.
	Description string
}

// A Rereader lets a cache keep its answers when only the reading of a service's replies has changed.
type Rereader interface {
	// Readings returns the present reading, and then those that it may have been mended from.
	Readings() []Reading
	// SearchAndKeep answers a query, and also returns what is to be kept of the reply.
	SearchAndKeep(ctx context.Context, query Shape) (answer Answer, kept []byte, err error)
	// Reread returns the present reading's answer to a query, given an earlier reading's
	// description, its answer and what it kept. It returns false if only the service can tell.
	Reread(query Shape, description string, answer Answer, kept []byte) (Answer, bool)
}
