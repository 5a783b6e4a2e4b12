package reply

import (
	"errors"
	"net/http"
	"strings"
)

// A rejection is the error for a reply that may be the service's way to say that it does not know a place's text.
type rejection struct{ error }

func (r rejection) Unwrap() error { return r.error }

// Rejection returns the page that stands for a reply to a place's text, if the error
// from reading it may mean no more than that the service does not know the text.
func Rejection(err error) (Page, bool) {
	r, ok := errors.AsType[rejection](err)
	if !ok {
		return Page{}, false
	}
	return Page{Rejected: r.Error()}, true
}

// mayRejectText is false for a reply that tells of a block, an outage or a quota, or that has records which could not be read.
func (d *document) mayRejectText(c cause) bool {
	switch d.res.Status {
	case http.StatusOK, http.StatusNoContent:
		isNotice := d.unreadable != nil && !d.layout.XML && strings.HasPrefix(strings.TrimSpace(d.text), "<")
		return c <= nothingNear && (isNotice || !d.looksBroken())
	case http.StatusBadRequest, http.StatusNotFound, http.StatusGone, http.StatusUnprocessableEntity:
		return c <= nothingNear
	}
	return false
}
