package standin

import (
	"encoding/json"
	"net/http"
	"strconv"
)

// A Fault is one way for a request to fail.
type Fault string

// The faults.
const (
	// ServerError and Unavailable are those statuses, with no Retry-After.
	ServerError Fault = "500"
	Unavailable Fault = "503"
	// TooMany is status 429, with a Retry-After of one second.
	TooMany Fault = "429"
	// Cut promises a whole reply, sends half, and closes the connection.
	Cut Fault = "cut"
	// Drop closes the connection with no reply.
	Drop Fault = "drop"
	// Stall sends nothing until the client gives up.
	Stall Fault = "stall"
)

var (
	// AllFaults lists every Fault.
	AllFaults = []Fault{ServerError, Unavailable, TooMany, Cut, Drop, Stall}
	// DefaultFaults leaves out the two that make a polite client wait.
	DefaultFaults = []Fault{ServerError, Unavailable, Cut, Drop}
)

// strike sends the fault in place of body.
func (f Fault) strike(w http.ResponseWriter, r *http.Request, body any) {
	const reason = "a fault made on purpose"
	switch f {
	case ServerError:
		refuse(w, http.StatusInternalServerError, reason)
	case Unavailable:
		refuse(w, http.StatusServiceUnavailable, reason)
	case TooMany:
		w.Header().Set("Retry-After", "1")
		refuse(w, http.StatusTooManyRequests, reason)
	case Cut:
		encoded, _ := json.Marshal(body)
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Length", strconv.Itoa(len(encoded)))
		_, _ = w.Write(encoded[:len(encoded)/2])
	case Stall:
		<-r.Context().Done()
		fallthrough
	case Drop:
		panic(http.ErrAbortHandler) // This is how net/http is told to hang up.
	}
}
