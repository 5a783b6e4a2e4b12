package sqlitedb

import (
	"database/sql"
	"testing"
)

func TestMathFunctions(t *testing.T) {
	db, err := sql.Open(Driver, ":memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	for expression, want := range map[string]any{
		"sqrt(16)": 4.0, "sqrt(' 2.25 ')": 1.5, "sqrt(-1)": nil, "sqrt(NULL)": nil, "sqrt('4 m')": nil, "sqrt(x'34')": nil,
		"pow(2, 10)": 1024.0, "power(NULL, 0)": nil, "mod(-7, 2)": -1.0, "mod(1, 0)": nil, "exp(0)": 1.0,
		"ln(0)": nil, "log(1000)": 3.0, "floor(log10(1e15))": 15.0, "log2(8)": 3.0, "log(2, 64)": 6.0, "log(1, 5)": nil,
		"ceil(1.2)": 2.0, "floor(-1.2)": -2.0, "trunc(-1.7)": -1.0, "ceiling(3)": int64(3), "floor('3')": int64(3), "floor(NULL)": nil,
		"degrees(pi())": 180.0, "cos(radians(0))": 1.0, "atan2(1, 0) / pi()": 0.5, "acos(2)": nil,
	} {
		var got any
		if err := db.QueryRow("SELECT " + expression).Scan(&got); err != nil || got != want {
			t.Errorf("%s is %#v, %v; want %#v", expression, got, err, want)
		}
	}
}
