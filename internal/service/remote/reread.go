package remote

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// A reading is what a cache keeps of how a source file reads replies. Whatever
// the file spells out is hashed. Its JSON is part of the cache's format.
type reading struct {
	// Records is a hash of where the records, their ids and their places are.
	Records string            `json:"records"`
	Fields  map[string]string `json:"fields,omitempty"`
	Rules   []hashedRule      `json:"rules,omitempty"`
	Proof   proofSettings     `json:"proof"`
}

// proofSettings decide what the records of a reply prove.
type proofSettings struct {
	K         int     `json:"k"`
	FullAt    float64 `json:"full_at"`
	Radius    float64 `json:"radius,omitzero"`
	Tolerance float64 `json:"tolerance,omitzero"`
	Drop      bool    `json:"drop,omitzero"`
}

func readingOf(d *sourcefile.Definition) reading {
	bare := d.Layout
	bare.Fields, bare.Rules = nil, nil
	r := reading{
		Records: hash(bare), Fields: map[string]string{}, Rules: hashRules(d.Layout.Rules),
		Proof: proofSettings{d.K, d.FullAt, d.Radius, d.Tolerance, d.DropBeyondRadius},
	}
	for name, field := range d.Layout.Fields {
		r.Fields[name] = hash(field)
	}
	return r
}

func hash(setting any) string {
	data, _ := json.Marshal(setting) // Its numbers are finite, so this cannot fail.
	return fmt.Sprintf("%.8x", sha256.Sum256(data))
}

// A rereader reads again what was stored under an earlier version of a source file.
type rereader struct {
	service *Service
	now     reading
}

// Rereader returns the service as a cache needs it to keep answers through a change to its source file.
func (s *Service) Rereader() oracle.Rereader { return &rereader{s, readingOf(&s.spec.Definition)} }

func (r *rereader) Readings() []oracle.Reading {
	var readings []oracle.Reading
	present := r.service.spec.Definition
	for _, d := range append([]sourcefile.Definition{present}, present.Forerunners()...) {
		variant := *r.service
		variant.spec.Definition = d
		description, _ := json.Marshal(readingOf(&d)) // As in hash.
		readings = append(readings, oracle.Reading{
			Source: d.Identity(), Limits: variant.Limits(), Request: d.RequestIdentity(), Description: string(description),
		})
	}
	return readings
}

func (r *rereader) SearchAndKeep(ctx context.Context, query oracle.Shape) (oracle.Answer, []byte, error) {
	recorder := *r.service
	recorder.tape = &tape{}
	answer, err := recorder.Search(ctx, query)
	if err != nil {
		return oracle.Answer{}, nil, err
	}
	kept, err := recorder.tape.pack()
	return answer, kept, err
}

func (r *rereader) Reread(query oracle.Shape, description string, answer oracle.Answer, kept []byte) (oracle.Answer, bool) {
	t := unpack(kept)
	if t.isWhole() {
		player := *r.service
		player.tape, player.keyErr, player.spec.Paging.Wait = t, nil, 0
		answer, err := player.Search(context.Background(), query)
		return answer, err == nil
	}
	var was reading
	if json.Unmarshal([]byte(description), &was) != nil || !r.readsNoMoreThan(was) || r.service.rulesMayAffect(was.Rules, answer, t) {
		return oracle.Answer{}, false
	}
	answer.Records = slices.Clone(answer.Records)
	for i := range answer.Records {
		answer.Records[i].Fields = r.presentFields(answer.Records[i].Fields)
	}
	if was.Proof == r.now.Proof {
		return answer, true
	}
	return r.proveAgain(was.Proof, answer)
}

// readsNoMoreThan reports whether the records of an earlier reading hold all that this one needs.
func (r *rereader) readsNoMoreThan(was reading) bool {
	for name, field := range r.now.Fields {
		if was.Fields[name] != field {
			return false
		}
	}
	return was.Records == r.now.Records
}

func (r *rereader) presentFields(fields map[string]any) map[string]any {
	if len(r.now.Fields) == 0 {
		return nil
	}
	fields = maps.Clone(fields)
	maps.DeleteFunc(fields, func(name string, _ any) bool { return r.now.Fields[name] == "" })
	return fields
}

// proveAgain works out what an answer proves under other settings, by taking its records for
// the reply. That cannot bring back an entry that was dropped, or tell that a full reply was not.
func (r *rereader) proveAgain(was proofSettings, answer oracle.Answer) (oracle.Answer, bool) {
	earlier, now := *r.service, r.now.Proof
	earlier.spec.Radius, earlier.spec.Tolerance = was.Radius, was.Tolerance
	limits, sent := earlier.Limits(), answer.Searched
	fullLater := now.FullAt*float64(now.K) - was.FullAt*float64(was.K)
	switch {
	case len(answer.Doubts) > 0,
		fullLater > hair,
		r.service.Limits().Reach() > limits.Reach(),
		was.Drop && (!now.Drop || fullLater < -hair):
		return oracle.Answer{}, false
	}
	wasFull := answer.Proved <= 0
	if sent.Form == oracle.Point {
		wasFull = answer.Proved != limits.Proves(sent.Centre, nil)
	}
	page := reply.Page{Total: answer.Total}
	for _, record := range answer.Records {
		if !limits.RankOnly && record.Point == (orb.Point{}) {
			return oracle.Answer{}, false // Whether that is a place depends on the radius.
		}
		entry := reply.Entry{ID: record.ID, Fields: record.Fields}
		if !limits.RankOnly {
			entry.Places = []orb.Point{record.Point}
		}
		page.Entries = append(page.Entries, entry)
	}
	again := r.service.answer(sent, listing{pages: []reply.Page{page}, more: wasFull})
	again.Calls = answer.Calls
	return again, true
}
