package measure

import (
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

// countDates counts the values of the field "at" that meet a condition.
func countDates(t *testing.T, spec Spec, values ...any) (count int, warnings string, err error) {
	t.Helper()
	set := mustCompile(t, spec)
	for _, v := range values {
		matches, err := set.Eval(map[string]any{"at": v}, make([]Term, 1))
		if err != nil {
			return 0, "", err
		}
		if matches {
			count++
		}
	}
	for _, w := range set.Warnings() {
		warnings += w.Message
	}
	return count, warnings, set.Check()
}

func TestDatesCompareAsDates(t *testing.T) {
	stamps := []any{"2021-01-01 09:00:00", "2021-01-31T23:59:59Z", "2021-02-01 00:00"}
	for _, c := range []struct {
		where, dates string
		values       []any
		want         int
		warning      string
	}{
		{where: `at >= "1/1/2000"`, values: []any{"7/1/62", "11/5/1999", "3/2/2004"}, want: 1},
		{where: `at <= "2021-01-31"`, values: stamps, want: 2},
		{where: `at > "2021-01-31"`, values: stamps, want: 1},
		{where: `at = '31 Jan 2021'`, values: stamps, want: 1},
		{where: `at BETWEEN DATE '2021-01-01' AND '1/31/2021'`, values: stamps, want: 2},
		{where: `at NOT IN ('2021-01', '2020-01')`, values: stamps, want: 1},
		{where: `at <= "2021"`, values: stamps, want: 3},
		{where: `at < "2021-02-01"`, values: []any{20210131.0, "20210201", int64(1612137599), 1612137600000.0}, want: 2},
		{where: `at <= "2021-01-31"`, values: []any{44227.5, "44228"}, want: 1, warning: "44227.5 was read as 31 January 2021"},
		{where: `at < "10:00"`, values: []any{"9:30", "1:00 PM"}, want: 1},
		{where: `at > "2011-12"`, values: []any{"2010-11", "2012-13"}, want: 1},
		{where: `at < "2021-03-01"`, values: []any{"2/3/2021", "1/13/2021"}, want: 2},
		{where: `at < "2021-03-01"`, values: []any{"13/1/2021", "2/3/2021"}, want: 1},
		{where: `at < "2021-03-01"`, dates: "dmy", values: []any{"2/3/2021", "3/2/2021", "1/13/2021"}, want: 1, warning: `"1/13/2021"`},
		{where: `at < "2021-03-01"`, dates: "ymd", values: []any{"21/02/28", "21/03/01"}, want: 1},
		{where: `at >= "1/2/2021"`, values: []any{"20/1/2021", "20/2/2021"}, want: 1, warning: "read as 1 February 2021"},
		{where: `at > "2000-01-01"`, values: []any{"1/1/35", "soon"}, want: 1, warning: "a date in 2035"},
		{where: `at > "31/31/2000"`, values: stamps, want: 0, warning: "letter by letter"},
	} {
		got, warnings, err := countDates(t, Spec{Where: c.where, Dates: c.dates}, c.values...)
		if got != c.want || err != nil || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%s on %v: got %d, %q, %v", c.where, c.values, got, warnings, err)
		}
	}
}

func TestAnOrderThatMattersIsNeverGuessed(t *testing.T) {
	for _, c := range []struct {
		where  string
		values []any
		want   string
	}{
		{`at < "2021-03-01"`, []any{"2/3/2021"}, `"2/3/2021" in the field "at" could be 2 March 2021 or 3 February 2021`},
		{`at < "2/3/2021"`, []any{"2021-02-20"}, `"2/3/2021" in the condition could be`},
		{`at < "2021-03-01"`, []any{"2/3/2021", "13/1/2021"}, "a later date has the day first, so pass --dates dmy"},
		{`at < "2021-03-01"`, []any{"1/13/2021", "2/3/2021", "13/1/2021"}, "write them all in one way"},
		{`at < "2021-03-01"`, []any{4.5}, "never holds a date"},
	} {
		if _, _, err := countDates(t, Spec{Where: c.where}, c.values...); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %v: got %v", c.where, c.values, err)
		}
	}
}

func TestOtherRecordsCanSettleTheOrder(t *testing.T) {
	spec := Spec{Where: `at < "2021-03-01"`}
	_, _, err := countDates(t, spec, "3/2/2021")
	spec.Dates = OrderAfter(err, func(string) iter.Seq[string] { return slices.Values([]string{"3/2/2021", "25/2/2021"}) })
	if got, _, err := countDates(t, spec, "3/2/2021"); got != 1 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
}
