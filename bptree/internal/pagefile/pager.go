// Package pagefile reads a local or remote file a page at a time, within a budget.
// It knows no file format and never writes.
package pagefile

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nearcount/nearcount/internal/fault"
)

// ErrChanged is returned when the file is not the one that earlier pages came from.
var ErrChanged = errors.New("the file changed while it was being read: run again, or use a copy that nothing writes to")

// A Source is a file's bytes.
type Source interface {
	// ReadAt returns n bytes from offset, or fewer if the file ends first.
	ReadAt(ctx context.Context, offset int64, n int) ([]byte, error)
	// Size is the file's length. It is known once ReadAt has succeeded, or else it is UnknownSize.
	Size() int64
	// Unchanged returns ErrChanged if the file has been written to since it was opened.
	Unchanged(ctx context.Context) error
	Close() error
}

const (
	// UnknownSize is the Size of a file whose server does not give it. No page lies beyond it.
	UnknownSize = math.MaxInt64
	// MinPageSize is the smallest page of any format read.
	MinPageSize = 512
	// headBytes is the usual page size, so that the first read is, as a rule, exactly one page.
	headBytes  = 4096
	cacheBytes = 32 << 20
)

// A Pager hands out a Source's pages, which count from 0, and keeps the latest.
type Pager struct {
	Source Source
	Meter  *Meter
	// Head is the start of the file, from which a format learns its page size.
	Head []byte
	// Overlay, if set, returns a page that replaces the Source's, or nil if there is none.
	Overlay func(index int64) ([]byte, error)

	local    bool
	pageSize int
	// headPaid is set while page 0 has been paid for but only its start has been read.
	headPaid bool
	cache    map[int64][]byte
	queue    []int64 // the cache's keys, oldest first
}

// NewPager reads the head of the file.
func NewPager(ctx context.Context, source Source, meter *Meter) (*Pager, error) {
	if err := meter.Spend(ctx); err != nil {
		return nil, err
	}
	n := headBytes
	// The head may turn out to be several small pages, and a tiny budget could not pay for them.
	if meter.Budget > 0 && meter.Budget < 2*headBytes/MinPageSize {
		n = MinPageSize
	}
	head, err := source.ReadAt(ctx, 0, n)
	if err != nil {
		return nil, err
	}
	_, remote := source.(*Remote)
	return &Pager{local: !remote, Source: source, Meter: meter, Head: head, cache: map[int64][]byte{}}, nil
}

// Peek returns up to n bytes from an offset, for a format that must search for its page size. It costs a read unless they are in the Head.
func (p *Pager) Peek(ctx context.Context, offset int64, n int) ([]byte, error) {
	switch end := offset + int64(n); {
	case end <= int64(len(p.Head)):
		return p.Head[offset:end], nil
	case end > p.Source.Size():
		return nil, nil
	}
	if err := p.Meter.Spend(ctx); err != nil {
		return nil, err
	}
	return p.Source.ReadAt(ctx, offset, n)
}

// SetPageSize must be called once, after any Overlay is set and before Page.
func (p *Pager) SetPageSize(size int) {
	p.pageSize = size
	whole := len(p.Head) / size
	p.headPaid = whole == 0
	if p.Overlay != nil {
		p.headPaid = true // The head may be stale.
		return
	}
	p.Meter.Reads += max(whole-1, 0)
	for i := range whole {
		p.keep(int64(i), p.Head[i*size:(i+1)*size])
	}
}

// Page returns a whole page, which the caller must not change.
func (p *Pager) Page(ctx context.Context, index int64) ([]byte, error) {
	return p.Start(ctx, index, p.pageSize)
}

// Start returns at least the first n bytes of a page. It costs the same read as Page,
// after which the rest is free, but on a local file it takes less time.
func (p *Pager) Start(ctx context.Context, index int64, n int) ([]byte, error) {
	page, paid := p.cache[index]
	if page != nil {
		return page, nil
	}
	// The rest of the first page is free here, but a second request elsewhere.
	if index == 0 && p.headPaid && p.local {
		p.headPaid = false
	} else if !paid {
		if err := p.Meter.Spend(ctx); err != nil {
			return nil, err
		}
	}
	if !p.local {
		n = p.pageSize
	}
	page, err := p.fetch(ctx, index, n)
	if err == nil && !paid {
		p.keep(index, page)
	}
	return page, err
}

func (p *Pager) fetch(ctx context.Context, index int64, n int) ([]byte, error) {
	if p.Overlay != nil {
		if page, err := p.Overlay(index); page != nil || err != nil {
			return page, err
		}
	}
	if index < 0 || index >= p.Source.Size()/int64(p.pageSize) {
		return nil, fault.Inputf("the file is cut off: it ends at byte %d, before a page that it refers to", p.Source.Size())
	}
	page, err := p.Source.ReadAt(ctx, index*int64(p.pageSize), n)
	if err == nil && len(page) != n && p.Source.Size() == UnknownSize {
		return nil, fault.Inputf("the file is cut off: it ends before byte %d, in a page that it refers to", index*int64(p.pageSize)+int64(n))
	}
	if err == nil && len(page) != n {
		return nil, ErrChanged
	}
	return page, err
}

func (p *Pager) keep(index int64, page []byte) {
	if len(p.queue)*p.pageSize >= cacheBytes {
		delete(p.cache, p.queue[0])
		p.queue = p.queue[1:]
	}
	if p.local {
		page = nil // The system's cache holds it, and a second copy would only slow the run.
	}
	p.cache[index] = page
	p.queue = append(p.queue, index)
}

// Corrupt returns the error for a page that breaks its format's rules.
func Corrupt(page uint64, format string, args ...any) error {
	return fault.Inputf("the file is corrupt: page %d %s", page, fmt.Sprintf(format, args...))
}

// Bytes is a Source held in memory.
type Bytes []byte

// ReadAt implements Source.
func (b Bytes) ReadAt(_ context.Context, offset int64, n int) ([]byte, error) {
	rest := b[min(offset, b.Size()):]
	n = min(n, len(rest))
	return rest[:n:n], nil
}

// Size implements Source.
func (b Bytes) Size() int64 { return int64(len(b)) }

// Unchanged implements Source.
func (Bytes) Unchanged(context.Context) error { return nil }

// Close implements Source.
func (Bytes) Close() error { return nil }
