package cache

import (
	"database/sql"
	"fmt"

	"github.com/nearcount/nearcount/oracle"
)

// A row is one stored answer.
type row struct {
	source string
	query  oracle.Shape
	// stored is when the service gave the answer, in milliseconds.
	stored int64
	answer oracle.Answer
	// reply is what an oracle.Rereader kept. Only findReply reads it, because a replay has no use for it.
	reply []byte
}

const (
	shapeSQL  = "form, lon, lat, radius, west, south, east, north"
	keySQL    = "source, " + shapeSQL
	rowSQL    = shapeSQL + ", source, stored, answer"
	atKeySQL  = " WHERE (" + keySQL + ") = (?, ?, ?, ?, ?, ?, ?, ?, ?)"
	lookupSQL = "SELECT " + rowSQL + " FROM answers" + atKeySQL
	// insertSQL replaces only an answer that is older than its last argument.
	insertSQL = "INSERT INTO answers (" + keySQL + ", stored, calls, answer, reply) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) " +
		"ON CONFLICT DO UPDATE SET (stored, calls, answer, reply) = (excluded.stored, excluded.calls, excluded.answer, excluded.reply) WHERE stored < ?"
)

// keyOf returns the values of keySQL.
func keyOf(source string, q oracle.Shape) []any {
	return []any{source, int(q.Form), q.Centre[0], q.Centre[1], q.Radius, q.Bound.Min[0], q.Bound.Min[1], q.Bound.Max[0], q.Bound.Max[1]}
}

// shapeColumns returns where to scan shapeSQL.
func shapeColumns(q *oracle.Shape) []any {
	return []any{&q.Form, &q.Centre[0], &q.Centre[1], &q.Radius, &q.Bound.Min[0], &q.Bound.Min[1], &q.Bound.Max[0], &q.Bound.Max[1]}
}

// scanRow reads the columns of rowSQL.
func scanRow(from interface{ Scan(...any) error }) (row, error) {
	var r row
	var encoded string
	err := from.Scan(append(shapeColumns(&r.query), &r.source, &r.stored, &encoded)...)
	if err == nil {
		r.answer, err = decode(encoded)
	}
	if err != nil {
		return row{}, fmt.Errorf("%s: %w", r.query, err)
	}
	return r, nil
}

// find returns a source's answer to a query, however old.
func (s *Store) find(source string, query oracle.Shape) (r row, found bool, err error) {
	err = s.eachRow(func(rows *sql.Rows) (err error) {
		r, err = scanRow(rows)
		found = true
		return s.named(err)
	}, lookupSQL, keyOf(source, query)...)
	r.query = query // SQLite does not keep the sign of a zero.
	return r, found, err
}

// findReply returns what was kept of the reply to a query, if anything.
func (s *Store) findReply(source string, query oracle.Shape) (reply []byte, err error) {
	err = s.eachRow(func(rows *sql.Rows) error {
		var sealed string
		if err := rows.Scan(&sealed); err != nil {
			return s.named(err)
		}
		body, err := unseal(sealed)
		if err != nil {
			return s.named(fmt.Errorf("%s: %w", query, err))
		}
		reply = []byte(body)
		return nil
	}, "SELECT reply FROM answers"+atKeySQL+" AND reply IS NOT NULL", keyOf(source, query)...)
	return reply, err
}
