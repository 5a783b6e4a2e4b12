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
) STRICT;`,
}

var errForeign = errors.New("the file is not a nearcount cache")

// prepareSchema brings the file to the current version. It writes nothing to one that is there already.
func prepareSchema(db *sql.DB) error {
	version, err := schemaVersion(db)
	if err != nil {
		return err
	}
	if err := useWriteAheadLog(db); err != nil || version == len(migrations) {
		return err
	}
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
