package cache

import (
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/nearcount/nearcount/oracle"
)

// recordsPerPart keeps the rows of a large study to about a megabyte each.
const recordsPerPart = 10_000

// A Study is what a finished run found. It is kept because a later release may not repeat the run's queries.
type Study struct {
	// SourceID, Region, Question and Seed tell it from every other. The two texts are stored as they are.
	SourceID, Region, Question string
	Seed                       uint64
	// Oldest is when the oldest answer that it used was stored. It expires, and is pruned, with that answer.
	Oldest time.Time
	// Finished is set by SaveStudy.
	Finished time.Time

	number int64
}

// A Weighted record stands for Weight records of a study's region, and came with the random draw that Cluster numbers.
type Weighted struct {
	oracle.Record
	Weight  float64
	Cluster int
}

// SaveStudy keeps a study with its result, in any encoding, and some number of records, which it asks for one by one. It takes
// the place of an earlier study of the same name. Nothing is kept for a source that has no answer in the store.
func (s *Store) SaveStudy(study Study, result []byte, records int, record func(index int) (Weighted, error)) error {
	return s.write(func(tx *sql.Tx) error {
		var known bool
		if err := tx.QueryRow("SELECT EXISTS (SELECT 1 FROM sources WHERE id = ?)", study.SourceID).Scan(&known); err != nil || !known {
			return err
		}
		inserted, err := tx.Exec("REPLACE INTO studies VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", study.SourceID, study.Region, study.Question,
			int64(study.Seed), study.Oldest.UnixMilli(), s.now().UnixMilli(), records, seal(slices.Clip(result)))
		if err != nil {
			return err
		}
		number, err := inserted.LastInsertId()
		for part := 0; err == nil && part*recordsPerPart < records; part++ {
			err = insertPart(tx, number, part, records, record)
		}
		return err
	})
}

// insertPart encodes the records as an answer, and beside them a float and an int for each.
func insertPart(tx *sql.Tx, study int64, part, records int, record func(int) (Weighted, error)) error {
	var bare oracle.Answer
	var weights encoder
	for i := part * recordsPerPart; i < min((part+1)*recordsPerPart, records); i++ {
		r, err := record(i)
		if err != nil {
			return err
		}
		bare.Records = append(bare.Records, r.Record)
		weights.float(r.Weight)
		weights.int(r.Cluster)
	}
	encoded, err := encode(bare)
	if err == nil {
		_, err = tx.Exec("INSERT INTO study_parts VALUES (?, ?, ?, ?)", study, part, encoded, seal(weights))
	}
	return err
}

// Studies lists a source's studies, or with "" every source's, the latest first.
// It leaves out those past the maximum age with which their source was last used online.
func (s *Store) Studies(sourceID string) ([]Study, error) {
	var studies []Study
	err := s.eachRow(func(rows *sql.Rows) error {
		var study Study
		var seed, oldest, finished int64
		err := rows.Scan(&study.number, &study.SourceID, &study.Region, &study.Question, &seed, &oldest, &finished)
		study.Seed, study.Oldest, study.Finished = uint64(seed), time.UnixMilli(oldest), time.UnixMilli(finished)
		studies = append(studies, study)
		return s.named(err)
	}, "SELECT number, source, region, question, seed, stored, finished FROM studies JOIN sources ON id = source "+
		filterSQL+" AND NOT "+expiredSQL+" ORDER BY number DESC", s.arguments(Filter{SourceID: sourceID})...)
	return studies, err
}

// ReadStudy returns what SaveStudy was given with a study that Studies listed.
func (s *Store) ReadStudy(study Study) (result []byte, records []Weighted, err error) {
	var sealed string
	count := -1
	err = s.eachRow(func(rows *sql.Rows) error { return s.named(rows.Scan(&count, &sealed)) },
		"SELECT records, result FROM studies WHERE number = ?", study.number)
	if err != nil {
		return nil, nil, err
	}
	if count < 0 {
		return nil, nil, fmt.Errorf("%w: the study is not there", ErrMiss)
	}
	damaged := s.named(fmt.Errorf("the study of seed %d: %w", study.Seed, errDamaged))
	err = s.eachRow(func(rows *sql.Rows) error {
		var encoded, weights string
		if err := rows.Scan(&encoded, &weights); err != nil {
			return s.named(err)
		}
		part, ok := decodePart(encoded, weights)
		if !ok {
			return damaged
		}
		records = append(records, part...)
		return nil
	}, "SELECT records, weights FROM study_parts WHERE study = ? ORDER BY part", study.number)
	if err != nil {
		return nil, nil, err
	}
	body, err := unseal(sealed)
	if err != nil || len(records) != count {
		return nil, nil, damaged
	}
	return []byte(body), records, nil
}

func decodePart(encoded, sealedWeights string) (records []Weighted, ok bool) {
	bare, err := decode(encoded)
	weights, weightsErr := unseal(sealedWeights)
	d := decoder{rest: weights}
	for _, record := range bare.Records {
		records = append(records, Weighted{Record: record, Weight: d.float(), Cluster: d.int()})
	}
	return records, err == nil && weightsErr == nil && !d.failed && d.rest == ""
}
