package measure

import (
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

var place = map[string]any{
	"rating": "4", "zip": "01234", "code": 90210.0, "floors": int64(3), "big": int64(1<<60 + 1), "raw": []byte("7"),
	"open": true, "late": "FALSE", "Crime type": "Burglary ", "name": "Cafe\u0301", "country": "NA", "geo.lat": 52.5,
	"opened": "2020-03-04", "closed": "04/03/2021", "empty": "", "none": nil, "grade": "Exempt", "type": "pub",
}

func TestConditions(t *testing.T) {
	for want, conditions := range map[Term][]string{
		{Value: 1, Base: 1}: {
			`rating >= 4`, `rating == 4.0`, `rating < "10"`, `rating > floors`, `RATING * 2 - 1 == raw`, `-rating < 0`, `floors % 2 == 1`,
			`zip == "01234"`, `zip == 1234`, `code == "90210"`, `zip startsWith "01"`, `code matches "^9\\d+$"`, `len(zip) == 5`,
			`open`, `not late`, `late == false`, `late == "false"`, `open == "yes"`,
			"`Crime type` == 'Burglary'", `crime_type == "Burglary"`, `lower(CrimeType) contains "burg"`, `name == "Café"`,
			`country == "NA"`, `geo.lat > 50`, `type == "pub"`, `grade > "A"`, `grade != 5`,
			`opened >= "2020-01-01"`, `opened > "2020-02"`, `rating in [3, 4]`, `rating in 1..5`, `zip not in ["1234"]`, `1 < rating < 5`,
			`empty == nil`, `none == ""`, `rating != null`, `(empty ?? 0) == 0`, `empty > 1 or open`, `big == 1152921504606846977`,
		},
		{Value: 0, Base: 1}: {
			`rating > 4`, `zip == "1234"`, `zip == "90210"`, `late`, `type == "Pub"`, `grade == 5`, `rating == nil`,
			`empty > 1 and late`, `big == 1152921504606846976`, `rating in []`,
		},
		{}: {
			`empty >= 4`, `not (none >= 4)`, `absent == "x"`, `empty != "x"`, `empty > 1 or late`, `empty > 1 and open`, `empty in [1]`,
			`grade >= 4`, `country >= 4`, `country == 4`, `grade > "2020-01-01"`, `grade`, `1 / (rating - 4) > 0`, `lower(none) == "x"`,
			`zip LIKE '' IN ('2')`, `(rating > 1) < 'x'`, `rating > 1 / 0`, `1 IN (NULL) OR late`,
		},
	} {
		for _, condition := range conditions {
			set, terms := mustCompile(t, Spec{Share: []string{condition}}), make([]Term, 2)
			if _, err := set.Eval(place, terms); err != nil || terms[1] != want {
				t.Errorf("%s: got %v, %v, want %v", condition, terms[1], err, want)
			}
			if reported := len(set.Blanks()) == 1; reported != (want == Term{}) {
				t.Errorf("%s: the blanks are %v", condition, set.Blanks())
			}
		}
	}
}

func TestBadConditions(t *testing.T) {
	for condition, want := range map[string]string{
		`rating === 4`:         "at character 10",
		`rating = NULL`:        "write IS NULL",
		`opened >= 2020-01-31`: "needs quotes, as in '2020-01-31'",
		`name = 'O'Hare'`:      "never closed",
		`rating BETWEEN 1`:     "ends too soon",
		`name LIKE zip`:        "pattern in quotes",
		strings.Repeat("(", 40) + "a" + strings.Repeat(" BETWEEN 1 AND 2)", 40): "too many lists and ranges",
		`Crime type == "x"`:       "`Crime type`",
		`"Crime type" == "x"`:     "names no field",
		`1 IN (NULL) OR a IN ()`:  "names no field",
		`now() > opened`:          "no function",
		`lower(a, b) == "x"`:      "one argument",
		`name matches "("`:        "missing closing",
		`rating + "x" > 1`:        `"x" is not a number`,
		`open and 7`:              "7 is not true or false",
		`rating > nil`:            "a blank can only",
		`rating in zip`:           "needs a list",
		`open ? late : open`:      "not allowed",
		strings.Repeat("(", 1e5):  "longer than the limit",
		strings.Repeat("(", 8000): "write conditions as in",
	} {
		if _, err := Compile(Spec{Where: condition}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30s: got %v, want %q", condition, err, want)
		}
	}
}

// Whatever compiles gives true, false, or a blank that is charged to a field.
func FuzzCondition(f *testing.F) {
	for _, seed := range []string{"`Crime type` in ['a', nil] or rating / 0 > 1", `not (geo.lat ?? 1 < 2 < len(zip))`, `name matches "^C" && !late`,
		`NOT zip NOT LIKE '0''%' ESCAPE 'x' OR "Crime type" IN ('a', NULL) AND closed BETWEEN '1/2/21' AND opened IS NULL`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, condition string) {
		set, err := Compile(Spec{Share: []string{condition}})
		if err != nil {
			return
		}
		terms := make([]Term, 2)
		_, err = set.Eval(place, terms)
		if got := terms[1]; err != nil || got.Value != 0 && got.Value != 1 || (got == Term{}) != (len(set.Blanks()) == 1) {
			t.Errorf("got %v, %v, with the blanks %v", got, err, set.Blanks())
		}
	})
}
