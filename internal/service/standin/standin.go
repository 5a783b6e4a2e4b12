// Package standin serves an oracle as a store locator would, with the limits
// and faults of a real service, so that a study can be tried at no cost.
//
//	GET /near?lat=49.26&lon=-123.11&limit=20
//	{"stores": [{"id": "17", "geo": {"lat": 49.2601, "lng": -123.1102}, "rating": 4.5}]}
//
// A radius search is at /within, a box search at /box, and a search by text at /find. GET /stats returns the Counts.
package standin

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/paulmach/orb"
	"golang.org/x/time/rate"

	"github.com/nearcount/nearcount/oracle"
)

// Options make the service slow, strict or unreliable. The zero value is none of those.
type Options struct {
	// Latency delays every reply.
	Latency time.Duration
	// Rate, if not 0, is the requests allowed a second, with a second's worth
	// of slack. Others get status 429 and Retry-After.
	Rate float64
	// FailShare of the requests, drawn at random from Seed, fail in one of the ways in Faults.
	FailShare float64
	Seed      uint64
	// Faults are the ways to fail. None means DefaultFaults.
	Faults []Fault
	// Gazetteer is what the source file calls the oracle's gazetteer, if it has one.
	Gazetteer string
}

// Counts tell what became of the requests to the search.
type Counts struct {
	Requests int `json:"requests"`
	Answered int `json:"answered"`
	// Limited were over the rate, Failed met a fault, and Invalid had bad parameters.
	Limited int `json:"limited"`
	Failed  int `json:"failed"`
	Invalid int `json:"invalid"`
}

// A Server is the stand-in service.
type Server struct {
	oracle  oracle.Oracle
	options Options
	routes  *http.ServeMux
	limiter *rate.Limiter
	// places is nil unless the search takes only text.
	places map[string]orb.Point

	mu     sync.Mutex
	random *rand.Rand
	counts Counts
}

// New returns a service that answers from o.
func New(o oracle.Oracle, options Options) *Server {
	if len(options.Faults) == 0 {
		options.Faults = DefaultFaults
	}
	s := &Server{
		oracle:  o,
		options: options,
		places:  pointsOf(o.Limits().Gazetteer),
		routes:  http.NewServeMux(),
		limiter: rate.NewLimiter(rate.Inf, 0),
		random:  rand.New(rand.NewPCG(options.Seed, 0)),
	}
	if options.Rate > 0 {
		s.limiter = rate.NewLimiter(rate.Limit(options.Rate), 1+int(math.Ceil(min(options.Rate, 1e9))))
	}
	s.routes.HandleFunc("GET "+s.route().path, s.search)
	s.routes.HandleFunc("GET /stats", func(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, s.Counts()) })
	s.routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, "nearcount's stand-in service\n\nGET %s?%s\nGET /stats\n", s.route().path, s.route().query)
	})
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.routes.ServeHTTP(w, r) }

// Counts returns the tallies so far. A request is counted when it arrives.
func (s *Server) Counts() Counts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counts
}

func (s *Server) search(w http.ResponseWriter, r *http.Request) {
	query, limit, invalid := s.parse(r.URL.Query())
	limited, fault := s.admit(invalid == nil)
	select {
	case <-time.After(s.options.Latency):
	case <-r.Context().Done():
		return
	}
	switch {
	case invalid != nil:
		refuse(w, http.StatusBadRequest, invalid.Error())
		return
	case limited:
		w.Header().Set("Retry-After", strconv.FormatFloat(math.Ceil(1/s.options.Rate), 'f', 0, 64))
		refuse(w, http.StatusTooManyRequests, "over the rate limit")
		return
	}
	answer, err := oracle.Ask(r.Context(), s.oracle, query)
	if err != nil {
		refuse(w, http.StatusInternalServerError, err.Error())
		return
	}
	if len(answer.Records) > s.oracle.Limits().K {
		limit = len(answer.Records) // An oracle that ignores k stands for a service that ignores the limit.
	}
	body := stores(answer.Records[:min(limit, len(answer.Records))], s.oracle.Limits().RankOnly)
	if s.oracle.Limits().Totals {
		body["total"] = answer.Total
	}
	if fault != "" {
		fault.strike(w, r, body)
		return
	}
	reply(w, http.StatusOK, body)
}

// admit counts a request and decides its fate.
func (s *Server) admit(valid bool) (limited bool, fault Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.Requests++
	switch {
	case !valid:
		s.counts.Invalid++
	case !s.limiter.Allow():
		s.counts.Limited++
		return true, ""
	case s.random.Float64() < s.options.FailShare:
		s.counts.Failed++
		return false, s.options.Faults[s.random.IntN(len(s.options.Faults))]
	default:
		s.counts.Answered++
	}
	return false, ""
}

func stores(records []oracle.Record, rankOnly bool) map[string]any {
	type position struct {
		Lat float64 `json:"lat"`
		Lng float64 `json:"lng"`
	}
	list := make([]map[string]any, len(records))
	for i, r := range records {
		store := make(map[string]any, len(r.Fields)+2)
		for name, value := range r.Fields {
			store[replyKey(name)] = value
		}
		store["id"] = r.ID
		if !rankOnly && !unplaced(r) {
			store["geo"] = position{r.Point.Lat(), r.Point.Lon()}
		}
		list[i] = store
	}
	return map[string]any{"stores": list}
}

func refuse(w http.ResponseWriter, status int, reason string) {
	reply(w, status, map[string]string{"error": reason})
}

func reply(w http.ResponseWriter, status int, body any) {
	encoded, err := json.Marshal(body)
	if err != nil {
		refuse(w, http.StatusInternalServerError, err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(encoded)))
	w.WriteHeader(status)
	_, _ = w.Write(encoded)
}
