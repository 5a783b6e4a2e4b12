package cache

import (
	"database/sql"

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
	return w.store.write(func(tx *sql.Tx) error {
		for _, query := range queries {
			if _, err := tx.Exec("DELETE FROM answers"+atKeySQL, keyOf(w.source, query)...); err != nil {
				return err
			}
		}
		return nil
	})
}

func (w *wrapper) isRetracted(query oracle.Shape) bool {
	_, retracted := w.retracted.Load(query)
	return retracted
}

// Stored gives the answers as a replay would, and so tells Options.Replayed of each.
func (w *wrapper) Stored(visit func(oracle.Shape, oracle.Answer) error) error {
	return w.store.eachRow(func(rows *sql.Rows) error {
		r, err := scanRow(rows)
		if err != nil || w.isRetracted(r.query) {
			return w.store.named(err)
		}
		return visit(r.query, w.replayed(r))
	}, "SELECT "+rowSQL+" FROM answers WHERE number IN (SELECT number FROM answers WHERE source = ? AND stored >= ?) ORDER BY number",
		w.source, w.oldestAllowed())
}
