package fetch

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestRangeReadsExactBytes(t *testing.T) {
	const file = "01234\xe9\xff789"
	s := serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=iso-8859-1")
		w.Header().Set("ETag", `"v1"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(file))
	})
	c := quick(Options{})
	for offset := range len(file) {
		part, err := c.Range(t.Context(), s.URL, int64(offset), 4)
		if err != nil || string(part.Data) != file[offset:min(offset+4, len(file))] || part.Size != 10 || part.Version != `"v1"` {
			t.Errorf("at %d: got %+v, %v", offset, part, err)
		}
	}
	if _, err := c.Range(t.Context(), s.URL, 10, 4); !errors.Is(err, io.EOF) {
		t.Errorf("past the end: got %v", err)
	}
}

func TestRangeRefusesOtherBytes(t *testing.T) {
	for _, c := range []struct {
		status             int
		stated, body, want string
	}{
		{200, "", "0123456789", ErrNoRanges.Error()},
		{200, "", "0123", ErrNoRanges.Error()},
		{206, "bytes 0-3/10", "0123", "and it sent"},
		{206, "bytes 2-4/10", "234", "and it sent"},
		{206, "bytes 2-6/*", "2345", "and it sent"},
		{206, "bytes 2-5/10", "23", "sent 2 of 4 bytes"},
		{404, "", "there is no such file", "HTTP 404"},
	} {
		s := serve(t, func(_ int, w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Range", c.stated)
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		_, err := quick(Options{}).Range(t.Context(), s.URL, 2, 4)
		wantError(t, err, c.want)
	}
}
