package cache

import (
	"database/sql"

	"github.com/nearcount/nearcount/oracle"
)

// A relative is a stored source that sent the same requests as a wrapper's, and read the replies in another way.
type relative struct {
	source, reading string
	maxAge          int64
}

// findKin returns the wrapper's relatives.
func (w *wrapper) findKin() ([]relative, error) {
	if len(w.readings) == 0 {
		return nil, nil
	}
	// A source that was last used in format 1 has no request or reading on record.
	guessed := map[string]string{}
	for _, earlier := range w.readings[1:] {
		guessed[SourceID(earlier.Source, earlier.Limits)] = earlier.Description
	}
	var kin []relative
	err := w.store.eachRow(func(rows *sql.Rows) error {
		var r relative
		err := rows.Scan(&r.source, &r.reading, &r.maxAge)
		if r.reading == "" {
			r.reading = guessed[r.source]
		}
		if r.reading != "" {
			kin = append(kin, r)
		}
		return w.store.named(err)
	}, "SELECT id, reading, max_age FROM sources WHERE id != ? AND request IN ('', ?) ORDER BY id", w.source, w.request())
	return kin, err
}

// request returns what the sources table holds to tell the wrapper's relatives by.
func (w *wrapper) request() string {
	if len(w.readings) == 0 {
		return ""
	}
	return digest(w.readings[0].Request)
}

func (w *wrapper) reading() string {
	if len(w.readings) == 0 {
		return ""
	}
	return w.readings[0].Description
}

// inherit returns a relative's answer to a query, as the wrapper's oracle would
// have read it. It keeps its date, and so expires when the original does.
func (w *wrapper) inherit(query oracle.Shape) (row, bool, error) {
	kin, err := w.kin()
	if err != nil {
		return row{}, false, err
	}
	for _, relative := range kin {
		r, found, err := w.store.find(relative.source, query)
		if err != nil {
			return row{}, false, err
		}
		if !found || r.stored < max(w.oldestAllowed(), w.store.oldestAllowed(relative.maxAge)) {
			continue
		}
		if r.reply, err = w.store.findReply(relative.source, query); err != nil {
			return row{}, false, err
		}
		r.source = w.source
		r.answer, found = w.options.Rereader.Reread(query, relative.reading, w.settle(r), r.reply)
		if found {
			r.answer = w.limits.Settle(query, r.answer)
			return r, true, nil
		}
	}
	return row{}, false, nil
}

// family returns the ids of the wrapper's source and its relatives.
func (w *wrapper) family() ([]string, error) {
	kin, err := w.kin()
	sources := []string{w.source}
	for _, relative := range kin {
		sources = append(sources, relative.source)
	}
	return sources, err
}
