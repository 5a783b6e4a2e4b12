package cache

import (
	"database/sql"
	"errors"
	"fmt"
	"time"
)

// applicationID, "ncnt" in ASCII, tells a cache from anyone else's database.
const applicationID = 0x6e636e74

// migrations[v] takes a file from version v to v+1. Add to the list, and never
// edit it. A change to the encoding of answers needs a new version too.
//
// Times are milliseconds since 1970, and max_age is milliseconds or 0.
var migrations = []string{`
CREATE TABLE sources (
	id      TEXT PRIMARY KEY,
	label   TEXT NOT NULL,
	max_age INTEGER NOT NULL
) STRICT;

CREATE TABLE answers (
	source  TEXT NOT NULL,
	lon     REAL NOT NULL,
	lat     REAL NOT NULL,
	stored  INTEGER NOT NULL,
	calls   INTEGER NOT NULL,
	answer  BLOB NOT NULL,
	UNIQUE (source, lon, lat)
) STRICT;

CREATE TABLE runs (
	study    TEXT NOT NULL,
	settings TEXT NOT NULL,
	seed     INTEGER NOT NULL,
	finished INTEGER NOT NULL,
	UNIQUE (study, settings, seed)
) STRICT;`, `
-- Sources that send the same requests share a request, and differ in their reading of the replies.
ALTER TABLE sources ADD COLUMN request TEXT NOT NULL DEFAULT '';
ALTER TABLE sources ADD COLUMN reading TEXT NOT NULL DEFAULT '';

-- The columns from form to north are the query, an oracle.Shape.
ALTER TABLE answers RENAME TO point_answers;
CREATE TABLE answers (
	number  INTEGER PRIMARY KEY,
	source  TEXT NOT NULL,
	form    INTEGER NOT NULL,
	lon     REAL NOT NULL,
	lat     REAL NOT NULL,
	radius  REAL NOT NULL,
	west    REAL NOT NULL,
	south   REAL NOT NULL,
	east    REAL NOT NULL,
	north   REAL NOT NULL,
	stored  INTEGER NOT NULL,
	calls   INTEGER NOT NULL,
	answer  BLOB NOT NULL,
	reply   BLOB,
	UNIQUE (source, form, lon, lat, radius, west, south, east, north)
) STRICT;
INSERT INTO answers SELECT rowid, source, 1, lon, lat, 0, 0, 0, 0, 0, stored, calls, answer, NULL FROM point_answers;
DROP TABLE point_answers;

-- A study ages with the oldest answer that it used, which is what stored holds.
CREATE TABLE studies (
	number   INTEGER PRIMARY KEY AUTOINCREMENT,
	source   TEXT NOT NULL,
	region   TEXT NOT NULL,
	question TEXT NOT NULL,
	seed     INTEGER NOT NULL,
	stored   INTEGER NOT NULL,
	finished INTEGER NOT NULL,
	records  INTEGER NOT NULL,
	result   BLOB NOT NULL,
	UNIQUE (source, region, question, seed)
) STRICT;

CREATE TABLE study_parts (
	study   INTEGER NOT NULL REFERENCES studies ON DELETE CASCADE,
	part    INTEGER NOT NULL,
	records BLOB NOT NULL,
	weights BLOB NOT NULL,
	UNIQUE (study, part)
) STRICT;`,
}

// asCurrent[v] goes before a query to show a file of version v as one of the
// current version, so that reading a file never has to change it.
var asCurrent = map[int]string{1: `WITH
sources AS NOT MATERIALIZED (SELECT id, label, max_age, '' AS request, '' AS reading FROM main.sources),
answers AS NOT MATERIALIZED (
	SELECT rowid AS number, source, 1 AS form, lon, lat, 0 AS radius, 0 AS west, 0 AS south, 0 AS east, 0 AS north,
		stored, calls, answer, NULL AS reply FROM main.answers),
studies (number, source, region, question, seed, stored, finished, records, result) AS (SELECT 0, '', '', '', 0, 0, 0, 0, '' WHERE false)
`}

var errForeign = errors.New("the file is not a nearcount cache")

// migrate brings the file to the current version. It writes nothing to one that is there already.
func migrate(db *sql.DB) error {
	version, err := schemaVersion(db)
	if err != nil {
		return err
	}
	if err := useWriteAheadLog(db); err != nil || version == len(migrations) {
		return err
	}
	if err := applyMigrations(db); err != nil || version == 0 {
		return err
	}
	// A rebuilt table leaves its old size free, and format 1 left deleted answers in free
	// pages. The file is sound without this, so a disk too full for it is no error.
	_, _ = db.Exec(shrinkSQL)
	return nil
}

func applyMigrations(db *sql.DB) error {
	return transact(db, func(tx *sql.Tx) error {
		// Another process may have got here first.
		version, err := schemaVersion(tx)
		if err != nil {
			return err
		}
		for _, migration := range migrations[version:] {
			if _, err := tx.Exec(migration); err != nil {
				return err
			}
		}
		_, err = tx.Exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(migrations)))
		return err
	})
}

type querier interface {
	QueryRow(query string, args ...any) *sql.Row
}

// schemaVersion returns 0 for an empty file.
func schemaVersion(db querier) (int, error) {
	var application, version, tables int
	err := db.QueryRow(`SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&application, &version, &tables)
	switch {
	case says(err, "not a database"):
		return 0, errForeign
	case err != nil:
		return 0, err
	case application == 0 && version == 0 && tables == 0:
		return 0, nil
	case application != applicationID || version < 1:
		return 0, errForeign
	case version > len(migrations):
		return 0, fmt.Errorf("the file has format %d, and this nearcount reads up to %d: use a newer nearcount", version, len(migrations))
	}
	return version, nil
}

// useWriteAheadLog retries by itself, because SQLite does not wait for the lock that this change needs.
func useWriteAheadLog(db *sql.DB) error {
	for deadline := time.Now().Add(busyTimeout); ; time.Sleep(5 * time.Millisecond) {
		_, err := db.Exec("PRAGMA journal_mode = WAL")
		if !says(err, "database is locked") || time.Now().After(deadline) {
			return err
		}
	}
}
