package pagefile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/secret"
)

// Requests a second, where none is given. A page of a static file costs a server far less than a search.
const (
	defaultRate  = 25
	loopbackRate = 5000
)

// minSecret is the length below which a part of a URL is not worth hiding, and would garble messages.
const minSecret = 6

// Remote is a Source behind HTTP range requests. Any part of a URL may be a key,
// so its errors name the host alone.
type Remote struct {
	// Host is all of the address that is safe to show.
	Host string
	// Retries counts the requests that failed and were sent again.
	Retries int

	client  *fetch.Client
	meter   *Meter
	secrets *secret.Set
	// given is the address as typed, and current the one that it redirects to.
	given, current *url.URL
	// size is 0 until opened, and UnknownSize if the server does not give it.
	size    int64
	opened  bool
	version string
	// head is the file's start, kept if the server names no version.
	head []byte
}

// OpenRemote sends nothing yet. Redirects are charged to the meter. A rate of 0 means the default.
func OpenRemote(address string, perSecond float64, meter *Meter) (*Remote, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fault.Inputf("the address is not a valid http:// or https:// URL")
	}
	usual := float64(defaultRate)
	if ip, _ := netip.ParseAddr(u.Hostname()); ip.IsLoopback() || u.Hostname() == "localhost" {
		usual = loopbackRate
	}
	client := fetch.New(fetch.Options{Rate: cmp.Or(perSecond, usual)})
	return &Remote{Host: u.Host, client: client, meter: meter, secrets: secretsIn(u), given: u, current: u}, nil
}

func secretsIn(u *url.URL) *secret.Set {
	password, _ := u.User.Password()
	values := []string{u.User.Username(), password}
	for part := range strings.FieldsFuncSeq(u.RequestURI(), func(r rune) bool { return strings.ContainsRune("/?&=;", r) }) {
		if plain, _ := url.PathUnescape(part); len(part) >= minSecret {
			values = append(values, part, plain)
		}
	}
	return secret.New(values...)
}

// ReadAt implements Source.
func (r *Remote) ReadAt(ctx context.Context, offset int64, n int) ([]byte, error) {
	part, err := r.get(ctx, r.current, offset, n)
	if status(err)/100 == 4 && r.current != r.given {
		// A signed address that we were sent to may have run out. The first one hands out another.
		if err = r.meter.Spend(ctx); err == nil {
			part, err = r.get(ctx, r.given, offset, n)
		}
	}
	if part.Size == fetch.UnknownSize {
		part.Size = UnknownSize
	}
	opened := r.opened
	// A server may give the size in some replies only.
	resized := part.Size != r.size && part.Size != UnknownSize && r.size != UnknownSize
	switch {
	case errors.Is(err, io.EOF) && (!opened || r.size == UnknownSize):
		r.opened = true
		return nil, nil
	case errors.Is(err, io.EOF), err == nil && opened && (resized || part.Version != r.version):
		return nil, ErrChanged
	case err != nil:
		return nil, r.explain(err)
	}
	if part.Redirects > 0 {
		r.current = part.URL
	}
	if !opened && part.Version == "" {
		r.head, r.meter.held = part.Data[:min(len(part.Data), MinPageSize)], 1
	}
	if !opened {
		r.opened, r.size, r.version = true, part.Size, part.Version
	}
	return part.Data, nil
}

// get sends a request that the meter has been charged for, and charges it for any redirects.
func (r *Remote) get(ctx context.Context, to *url.URL, offset int64, n int) (fetch.Part, error) {
	part, err := r.client.Range(ctx, to.String(), offset, n)
	r.Retries += part.Retries
	r.meter.Reads += part.Redirects
	return part, err
}

func status(err error) int {
	if refused, ok := errors.AsType[*fetch.StatusError](err); ok {
		return refused.Status
	}
	return 0
}

func (r *Remote) explain(err error) error {
	code := status(err)
	switch {
	case errors.Is(err, fetch.ErrNoRanges):
		return fault.Inputf("%w: download the file, or serve it from a server that does", fetch.ErrNoRanges)
	case code == 0:
		return r.secrets.Error(err)
	}
	// The reply's text is left out, since servers echo the address in it.
	refusal := fmt.Errorf("the server answered HTTP %d %s", code, http.StatusText(code))
	// A file that was never served has a wrong or expired address, more likely than a server that blocks.
	switch neverServed := !r.opened; {
	case fault.IsOutage(err) && (code != http.StatusForbidden || !neverServed):
		return fault.Outage(refusal)
	case code/100 == 4:
		return fault.Input(refusal)
	}
	return refusal
}

// Size implements Source.
func (r *Remote) Size() int64 { return r.size }

// Unchanged implements Source. Replies are compared as they come, but if they name no
// version it reads the head again, where both formats count their commits.
func (r *Remote) Unchanged(ctx context.Context) error {
	if r.head == nil {
		return nil
	}
	r.meter.held = 0
	defer func() { r.meter.held = 1 }()
	if r.meter.Left() == 0 {
		return nil // An earlier check spent it, and nothing has been read since.
	}
	if err := r.meter.Spend(ctx); err != nil {
		return err
	}
	head, err := r.ReadAt(ctx, 0, len(r.head))
	if err == nil && !bytes.Equal(head, r.head) {
		return ErrChanged
	}
	return err
}

// Close implements Source.
func (r *Remote) Close() error { return nil }
