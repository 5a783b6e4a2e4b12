package measure

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	_ "github.com/mattn/go-sqlite3"
)

// A conditionMaker writes random conditions that SQLite takes, on the numbers n and x and the texts s and "full name".
type conditionMaker struct{ *rand.Rand }

func (m conditionMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m conditionMaker) keyword(choices ...string) string {
	word := m.pick(choices...)
	return " " + m.pick(word, strings.ToLower(word), word[:1]+strings.ToLower(word[1:])) + " "
}

func (m conditionMaker) number() string {
	return m.pick("0", "1", "2", "-1", "2.5", "n", "x", "n + 1", "2 * x - n")
}

func (m conditionMaker) text() string {
	return m.pick("'CA'", "'ca'", "'NY'", "'O''Hare'", "'50%'", "'a AND b'", `'say "hi"'`, "s")
}

func (m conditionMaker) test() string {
	left, right := m.pick("n", "x", "-n", "n * x", "ABS(n)", "COALESCE(n, x, 0)", "LENGTH(s)"), m.number
	if m.IntN(2) == 0 {
		left, right = m.pick("s", "UPPER(s)", "`full name`", "[full name]"), m.text
	}
	switch m.IntN(7) {
	case 0:
		return left + m.keyword("IN", "NOT IN") + "(" + right() + m.pick("", ", "+right(), ", NULL") + ")"
	case 1:
		return left + m.keyword("BETWEEN", "NOT BETWEEN") + right() + m.keyword("AND") + right()
	case 2:
		return left + m.keyword("IS NULL", "IS NOT NULL")
	case 3:
		return m.pick("s", `"full name"`) + m.keyword("LIKE", "NOT LIKE") + m.pick("'c%'", "'_A'", "'%''%'", "'%'", "'%.%'", `'%\%' ESCAPE '\'`)
	}
	return left + m.pick("=", " = ", "<>", " != ", " == ", " < ", "<=", " > ", " >= ") + right()
}

func (m conditionMaker) condition(depth int) string {
	switch m.IntN(5) * min(depth, 1) {
	case 1, 2:
		return m.condition(depth-1) + m.keyword("AND", "OR") + m.condition(depth-1)
	case 3:
		return m.keyword("NOT") + m.condition(depth-1)
	case 4:
		return "(" + m.condition(depth-1) + ")"
	}
	return m.test()
}

func TestRandomConditionsAgreeWithSQLite(t *testing.T) {
	db, err := sql.Open("sqlite3", ":memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	db.SetMaxOpenConns(1)
	if _, err := db.Exec(`CREATE TABLE t (n, x, s, "full name")`); err != nil {
		t.Fatal(err)
	}
	m := conditionMaker{rand.New(rand.NewPCG(1, 2))}
	numbers, texts := []any{nil, 0.0, 1.0, 2.0, 2.5, -1.0}, []any{nil, "CA", "ca", "NY", "O'Hare", "50%", "a AND b", `say "hi"`}
	var rows []map[string]any
	for range 30 {
		n, x, s, name := numbers[m.IntN(6)], numbers[m.IntN(6)], texts[m.IntN(8)], texts[m.IntN(8)]
		if _, err := db.Exec(`INSERT INTO t VALUES (?, ?, ?, ?)`, n, x, s, name); err != nil {
			t.Fatal(err)
		}
		rows = append(rows, map[string]any{"n": n, "x": x, "s": s, "full name": name})
	}
	for range 3000 {
		condition := m.condition(4)
		var want string
		if err := db.QueryRow(`SELECT group_concat(ifnull((` + condition + `), '?'), '' ORDER BY rowid) FROM t`).Scan(&want); err != nil {
			t.Fatalf("%s: %v", condition, err)
		}
		set, terms, got := mustCompile(t, Spec{Share: []string{condition}}), make([]Term, 2), ""
		for _, row := range rows {
			if _, err := set.Eval(row, terms); err != nil || terms[1].Base == 0 {
				got += "?"
			} else {
				got += fmt.Sprint(terms[1].Value)
			}
		}
		if got != want {
			t.Fatalf("%s:\ngot  %s\nwant %s", condition, got, want)
		}
	}
}

func TestSpellingsMix(t *testing.T) {
	record := map[string]any{"OR": 1.5, "like": 3.0, "NOT": "yes", "open": "yes", "path": `C:\new`, "unit price": 7.0, "code": "E01", "none": nil}
	for _, condition := range []string{
		`OR > 1`, `OR > 1 AND like = 3 OR like LIKE 'x'`, `NOT`, `NOT == true`, `not open == 0`, `not like == 1`, `not like > 3`, `!open == false`,
		`path = 'C:\new'`, `path == 'C:\\new'`, `path = "C:\\new"`, `like = 3 AND code matches '^E\\d+$'`, `like = 3 && code MATCHES '^E\d+$'`,
		`"unit price" > 5 and like > 1`, `"E01" = code`, `code = ‘E01’`, `WHERE open IS TRUE AND none IS NOT FALSE;`, `open = TRUE`,
		`like = 3 AND 1 < like <= 3 AND like in 1..3 AND code in ["E01"]`, `1=1 AND (none ?? 2) ** 2 = 4`,
	} {
		if matches, err := mustCompile(t, Spec{Where: condition}).Eval(record, make([]Term, 1)); !matches || err != nil {
			t.Errorf("%s: got %v, %v", condition, matches, err)
		}
	}
}
