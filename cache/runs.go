package cache

import "database/sql"

// A Run remembers the seed of a command, so that it can be resumed or repeated.
type Run struct {
	// Settings tells apart the runs of one study.
	Settings string
	Seed     uint64
	Finished bool
}

// SaveRun makes run the latest of a study, which is any text that names a
// source and a region. Only a hash of study is stored.
func (s *Store) SaveRun(study string, run Run) error {
	return s.write(func(tx *sql.Tx) error {
		// SQLite's integers are signed. The conversion keeps all 64 bits.
		_, err := tx.Exec("REPLACE INTO runs VALUES (?, ?, ?, ?)", digest(study), run.Settings, int64(run.Seed), run.Finished)
		return err
	})
}

// Runs returns a study's runs, latest first.
func (s *Store) Runs(study string) ([]Run, error) {
	var runs []Run
	err := s.eachRow(func(rows *sql.Rows) error {
		var run Run
		var seed int64
		err := rows.Scan(&run.Settings, &seed, &run.Finished)
		run.Seed = uint64(seed)
		runs = append(runs, run)
		return s.named(err)
	}, "SELECT settings, seed, finished FROM runs WHERE study = ? ORDER BY rowid DESC", digest(study))
	return runs, err
}
