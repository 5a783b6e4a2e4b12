package measure

import (
	"fmt"
	"strings"
	"testing"
)

func mustCompile(t testing.TB, spec Spec) *Set {
	t.Helper()
	set, err := Compile(spec)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestTermsAndTallies(t *testing.T) {
	set := mustCompile(t, Spec{Sum: []string{"rating"}, Avg: []string{"rating"}, Share: []string{"rating >= 4"}, Where: `kind == "pub"`})
	if got := fmt.Sprint(set.Measures(), set.Fields()); got != "[{count 0} {sum(rating) 1} {avg(rating) 2} {share(rating >= 4) 3}] [rating kind]" {
		t.Errorf("got %s", got)
	}
	terms := make([]Term, 4)
	for _, c := range []struct {
		kind, rating any
		want         string
	}{
		{"pub", "5", "true [{1 1} {5 1} {5 1} {1 1}]"},
		{"pub", 3.0, "true [{1 1} {3 1} {3 1} {0 1}]"},
		{"pub", "n/a", "true [{1 1} {0 0} {0 0} {0 0}]"},
		{"pub", "Exempt", "true [{1 1} {0 0} {0 0} {0 0}]"},
		{"bar", nil, "false [{0 0} {0 0} {0 0} {0 0}]"},
		{nil, "5", "false [{0 0} {0 0} {0 0} {0 0}]"},
	} {
		matches, err := set.Eval(map[string]any{"Kind": c.kind, "Rating ": c.rating}, terms)
		if got := fmt.Sprint(matches, terms); err != nil || got != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
	if got := fmt.Sprint(set.Blanks(), set.Check()); got != "map[kind:1 rating:2] <nil>" {
		t.Errorf("got %s", got)
	}
	if w := set.Warnings(); len(w) != 1 || !strings.Contains(w[0].Message, "in 1 of the records") || !strings.Contains(w[0].Message, "Exempt") {
		t.Errorf("got %v", w)
	}
}

func TestCheck(t *testing.T) {
	for want, spec := range map[string]Spec{
		`no record has a field "ratng"; the fields are "Crime type", "big"`: {Avg: []string{"ratng"}},
		`"pub" (text in a condition needs quotes)`:                          {Where: "type == pub"},
		`"grade" never holds a number: it has values such as "Exempt"`:      {Sum: []string{"grade"}},
		`"empty" never holds a number: it is blank`:                         {Sum: []string{"empty"}},
		`<nil>`: {Sum: []string{"rating"}, Where: "late"},
	} {
		set := mustCompile(t, spec)
		if _, err := set.Eval(place, make([]Term, 2)); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(set.Check()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	_, err := mustCompile(t, Spec{Sum: []string{"Size"}}).Eval(map[string]any{"size": 1.0, "SIZE": 2.0}, make([]Term, 2))
	if err == nil || !strings.Contains(err.Error(), "spell it exactly") {
		t.Errorf("two fields of one name: got %v", err)
	}
}

func TestLabel(t *testing.T) {
	for name, want := range map[string]string{"crime_type": "Burglary", "code": "90210", "open": "true", "none": "", "absent": ""} {
		if got := Label(place, name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func BenchmarkEval(b *testing.B) {
	for name, spec := range map[string]Spec{"count": {}, "sum": {Sum: []string{"rating"}}, "share": {Share: []string{`rating >= 4 and type == "pub"`}}} {
		b.Run(name, func(b *testing.B) {
			set, terms := mustCompile(b, spec), make([]Term, 2)
			b.ReportAllocs()
			for b.Loop() {
				_, _ = set.Eval(place, terms)
			}
		})
	}
}

func TestAmountsOfOneCurrencyAddUp(t *testing.T) {
	for want, amounts := range map[float64][]string{
		1195.5: {"$1,200", "-$2.50", "($2.00)", "€7"},
		1203.5: {"1.200,00 €", "3,50\u00a0€", "1.200 €"},
	} {
		set, terms, sum := mustCompile(t, Spec{Sum: []string{"x"}}), make([]Term, 2), 0.0
		for _, amount := range amounts {
			_, _ = set.Eval(map[string]any{"x": amount}, terms)
			sum += terms[1].Value
		}
		if sum != want || set.Blanks()["x"] != 1 || len(set.Warnings()) != 1 {
			t.Errorf("%q: got %v, %v", amounts, sum, set.Warnings())
		}
	}
}
