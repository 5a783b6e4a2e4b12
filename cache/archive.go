package cache

import (
	"database/sql"
	"encoding/json"
	"errors"

	"github.com/nearcount/nearcount/oracle"
)

// Retract deletes the answers, whichever run stored them. Offline it hides them from this oracle alone.
func (w *wrapper) Retract(queries []oracle.Shape) error {
	if w.options.Offline || len(queries) == 0 {
		for _, query := range queries {
			w.retracted.Store(query, true)
		}
		return nil
	}
	// A relative's copy must go too, or it would be inherited again.
	family, err := w.family()
	if err != nil {
		return err
	}
	return w.store.write(func(tx *sql.Tx) error {
		for _, source := range family {
			for _, query := range queries {
				if _, err := tx.Exec("DELETE FROM answers"+atKeySQL, keyOf(source, query)...); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Stored gives the answers as a replay would, and so tells Options.Replayed of each.
func (w *wrapper) Stored(visit func(oracle.Shape, oracle.Answer) error) error {
	queries, err := w.storedQueries()
	if err != nil {
		return err
	}
	for _, query := range queries {
		r, _, err := w.recall(query)
		if errors.Is(err, ErrMiss) {
			continue
		}
		if err != nil {
			return err
		}
		if err := visit(query, w.replayed(r)); err != nil {
			return err
		}
	}
	return nil
}

// storedQueries returns each query that the source or a relative has asked, in the order first stored.
func (w *wrapper) storedQueries() ([]oracle.Shape, error) {
	family, err := w.family()
	if err != nil {
		return nil, err
	}
	sources, _ := json.Marshal(family) // A list of texts cannot fail.
	var queries []oracle.Shape
	err = w.store.eachRow(func(rows *sql.Rows) error {
		var query oracle.Shape
		err := rows.Scan(shapeColumns(&query)...)
		queries = append(queries, query)
		return w.store.named(err)
	}, "SELECT "+shapeSQL+" FROM answers WHERE source IN (SELECT value FROM json_each(?)) GROUP BY "+shapeSQL+" ORDER BY min(number)", string(sources))
	return queries, err
}
