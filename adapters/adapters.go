// Package adapters makes an outside service into an oracle, and reads files of places.
//
// A source file, in YAML, describes the request and where the reply has its
// records. The reply may be JSON or a web page:
//
//	url: "https://shop.example/near?lat={lat}&lon={lon}&limit={k}"
//	k: 20
//	radius: 40km
//	rate: 5/s
//	headers: {Authorization: "Bearer ${SHOP_KEY}"}
//	results: stores
//	fields: {id: id, lat: geo.lat, lon: geo.lng, rating: rating}
//
// A file may instead start from a preset, as in "preset: photon". The reference
// is docs/sources.md.
//
// Requests keep to the rate, are retried after passing faults, and obey
// robots.txt unless the source sends a key or declares a published API. A
// failure is always an error, never an empty answer. Keys come from the
// environment and appear in nothing that this package returns.
package adapters

import (
	"context"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/remote"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// ErrQuota is wrapped by the error of a query that a spent quota stopped. With
// a cache, the same run can go on once the quota is renewed.
var ErrQuota = fetch.ErrQuota

// A Source is a service described by a source file. It is safe for concurrent
// use, and all its queries share one rate limit.
type Source struct {
	spec    *sourcefile.Spec
	service *remote.Service
}

var _ oracle.Searcher = (*Source)(nil)

// Load reads a source file, and its keys from the environment. It sends nothing.
// A key that is not set is an error only once a query needs it.
func Load(path string) (*Source, error) { return newSource(sourcefile.Load(path)) }

// Parse is Load for the text of a source file, in UTF-8.
func Parse(data []byte) (*Source, error) { return newSource(sourcefile.Parse(data)) }

func newSource(spec *sourcefile.Spec, err error) (*Source, error) {
	if err != nil {
		return nil, err
	}
	return &Source{spec, remote.New(spec)}, nil
}

// Nearest asks the service for the records nearest to a point, through all its pages.
//
// Once ctx is cancelled no request is sent, but one that is already on the wire
// has two seconds in which to finish, so that a paid answer is not lost.
func (s *Source) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	return s.service.Nearest(ctx, at)
}

// Search is Nearest for a query of any shape that the source takes. A disc or a box
// is rounded outwards to one that the service accepts, which the answer gives as Searched.
func (s *Source) Search(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	return s.service.Search(ctx, query)
}

// Limits says what the source file promises.
func (s *Source) Limits() oracle.Limits { return s.service.Limits() }

// Identity names the source for a cache: its host, and a hash of all that
// decides an answer. Keys, the rate, time-outs and the price do not change it.
func (s *Source) Identity() string { return s.spec.Identity() }

// Rereader lets a cache keep its answers when the source file is mended: see cache.Options.
func (s *Source) Rereader() oracle.Rereader { return s.service.Rereader() }

// MaxAge returns how long an answer may be kept, or 0 for no limit.
func (s *Source) MaxAge() time.Duration { return s.spec.MaxAge }

// Terms returns the source file's note on the service's terms of use, if any.
func (s *Source) Terms() string { return s.spec.Terms }
