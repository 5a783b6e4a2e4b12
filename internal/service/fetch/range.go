package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// ErrNoRanges means that a server sends whole files only.
var ErrNoRanges = errors.New("the server does not honour Range requests")

// UnknownSize is the Size of a file whose server gives "*" for it.
const UnknownSize = -1

// A Part is a run of bytes from a remote file.
type Part struct {
	// Data is shorter than asked only at the end of the file.
	Data []byte
	// Size is the length of the whole file, or UnknownSize.
	Size int64
	// Version is the file's ETag or Last-Modified, if any. Parts that differ in it are of different files.
	Version string
	// URL is the address that answered. Asking it next time saves the Redirects.
	URL                *url.URL
	Retries, Redirects int
}

// Range reads length bytes of a remote file from offset. Past the end it returns io.EOF.
// A server that ignores the range is hung up on, so a large file is never downloaded by mistake.
func (c *Client) Range(ctx context.Context, address string, offset int64, length int) (Part, error) {
	if offset < 0 || length <= 0 {
		return Part{}, fmt.Errorf("cannot read %d bytes at offset %d", length, offset)
	}
	last := offset + int64(length) - 1
	var size int64
	res, err := c.Do(ctx, Request{
		URL:      address,
		Header:   http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, last)}},
		maxBytes: length,
		Judge: func(r *Response) (err error) {
			size, err = checkRange(r, offset, last)
			return err
		},
	})
	if errors.Is(err, ErrTooLarge) {
		err = ErrNoRanges
	}
	if err != nil {
		return Part{}, err
	}
	version := cmp.Or(res.Header.Get("ETag"), res.Header.Get("Last-Modified"))
	return Part{Data: res.Body, Size: size, Version: version, URL: res.URL, Retries: res.Retries, Redirects: res.Redirects}, nil
}

// checkRange returns the file's size if the reply holds just the bytes from first to last.
func checkRange(r *Response, first, last int64) (int64, error) {
	switch {
	case r.Status == http.StatusRequestedRangeNotSatisfiable:
		return 0, io.EOF
	case !r.OK():
		return 0, CheckStatus(r)
	case r.Status == http.StatusOK && first == 0:
		return int64(len(r.Body)), nil // The whole file fits in the range.
	case r.Status != http.StatusPartialContent:
		return 0, ErrNoRanges
	}
	stated := r.Header.Get("Content-Range")
	to, size, ok := parseRange(stated, first, last)
	if !ok {
		return 0, fmt.Errorf("asked %s for bytes %d-%d, and it sent %q", r.URL.Host, first, last, r.Quote(stated))
	}
	if int64(len(r.Body)) != to-first+1 {
		return 0, Retry(fmt.Errorf("%s sent %d of %d bytes", r.URL.Host, len(r.Body), to-first+1))
	}
	return size, nil
}

// parseRange reads a Content-Range, which must start at first and end at last or with the file.
func parseRange(stated string, first, last int64) (to, size int64, ok bool) {
	var from int64
	var total string
	if _, err := fmt.Sscanf(strings.ToLower(stated), "bytes %d-%d/%s", &from, &to, &total); err != nil || from != first || to < from {
		return 0, 0, false
	}
	if total == "*" {
		return to, UnknownSize, to <= last
	}
	size, err := strconv.ParseInt(total, 10, 64)
	return to, size, err == nil && to == min(last, size-1)
}
