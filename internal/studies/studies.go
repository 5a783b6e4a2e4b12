// Package studies keeps finished runs in a cache, so that they outlive the method that made them.
//
// A result is stored with encoding/gob, which matches fields by name and keeps
// infinities. As exported fields are never removed, every later release can read it.
package studies

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/spill"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// A Shelf is the studies of one source in a cache.
type Shelf struct {
	Store    *cache.Store
	SourceID string
	// MaxAge, if not 0, hides the studies that rest on an older answer.
	MaxAge time.Duration
	// Limits are the source's, for its price.
	Limits oracle.Limits
	// Taken, if set, holds the fields that were taken from the records of the result to be saved.
	Taken *spill.Fields
}

// A Study is a finished run, without its result.
type Study struct {
	cache.Study
	Asked Question
}

// Save keeps a result, which should have its Records and Map. regionName is for
// people, and oldest is when the oldest answer that the run used was stored.
func (s Shelf) Save(q Question, regionName string, oldest time.Time, result *estimator.Result) error {
	question, err := json.Marshal(q)
	if err != nil {
		return err
	}
	bare := *result
	bare.Records = nil
	kept := result.Records
	if result.Comparison != nil {
		// The events' records go after the others, and the result keeps only their number.
		c := *result.Comparison
		if s.MaxAge > 0 {
			c.Closed = nil // They come from the earlier study's answers, and must not outlive those.
		}
		kept = slices.Concat(kept, c.Opened, c.Closed)
		c.Opened, c.Closed = make([]estimator.WeightedRecord, len(c.Opened)), make([]estimator.WeightedRecord, len(c.Closed))
		bare.Comparison = &c
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(bare); err != nil {
		return fmt.Errorf("cannot store the result: %w", err)
	}
	study := cache.Study{SourceID: s.SourceID, Region: regionName, Question: string(question), Seed: result.Seed, Oldest: oldest}
	return s.Store.SaveStudy(study, encoded.Bytes(), len(kept), func(i int) (record cache.Weighted, err error) {
		record = cache.Weighted(kept[i])
		if s.Taken != nil {
			record.Fields, err = s.Taken.Get(i)
		}
		return record, err
	})
}

// Of returns the unexpired studies of a region, the latest first.
func (s Shelf) Of(ground Ground) ([]Study, error) {
	all, err := s.Store.Studies(s.SourceID)
	if err != nil {
		return nil, err
	}
	var found []Study
	for _, stored := range all {
		study := Study{Study: stored}
		// A later release may ask what this one cannot, and that is another question.
		decoder := json.NewDecoder(bytes.NewBufferString(stored.Question))
		decoder.DisallowUnknownFields()
		understood := decoder.Decode(&study.Asked) == nil
		expired := s.MaxAge > 0 && time.Since(stored.Oldest) > s.MaxAge
		if understood && !expired && study.Asked.Ground.Is(ground) {
			found = append(found, study)
		}
	}
	return found, nil
}

// Read returns a study's result, costed as a replay of all its calls.
func (s Shelf) Read(study Study) (*estimator.Result, error) {
	encoded, records, err := s.Store.ReadStudy(study.Study)
	if err != nil {
		return nil, err
	}
	result := &estimator.Result{Warnings: []sampling.Warning{}}
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(result); err != nil {
		return nil, fault.Inputf("the stored study of seed %d cannot be read: %w", study.Seed, err)
	}
	for _, r := range records {
		result.Records = append(result.Records, estimator.WeightedRecord{Record: r.Record, Weight: r.Weight, Cluster: r.Cluster})
	}
	if c := result.Comparison; c != nil {
		own := max(len(result.Records)-len(c.Opened)-len(c.Closed), 0)
		events := result.Records[own:]
		copy(c.Closed, events[copy(c.Opened, events):])
		result.Records = slices.Clip(result.Records[:own])
	}
	result.CacheHits, result.Retries, result.Cost = result.Calls, 0, nil
	if price := s.Limits.Price; price > 0 {
		result.Cost = &estimator.Cost{Total: price * float64(result.Calls), Currency: s.Limits.Currency}
	}
	return result, nil
}
