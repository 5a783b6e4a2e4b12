package date

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestWhatTimeFormatWritesIsReadBack(t *testing.T) {
	const day, instant = 24 * time.Hour, time.Microsecond
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		layout string
		order  Order
		length time.Duration
	}{
		{time.DateOnly, "", day}, {"2006/1/2", "", day}, {"2006.01.02", DayFirst, day}, {"2006年1月2日", "", day},
		{"1/2/2006", MonthFirst, day}, {"1/2/06", MonthFirst, day}, {"01-02-06", MonthFirst, day},
		{"02/01/2006", DayFirst, day}, {"2.1.2006", DayFirst, day}, {"02.01.06", DayFirst, day}, {"06/01/02", YearFirst, day},
		{"2-Jan-06", "", day}, {"02Jan2006", "", day}, {"Jan. 2, 2006", DayFirst, day}, {"Monday, January 2, 2006", "", day}, {"2006-Jan-02", "", day},
		{time.DateTime, "", instant}, {time.RFC3339, "", instant}, {time.RFC1123, "", instant}, {time.RFC1123Z, "", instant},
		{time.ANSIC, "", instant}, {time.UnixDate, "", instant}, {time.RFC850, "", instant}, {"20060102T150405Z", "", instant},
		{"1/2/2006 3:04:05 PM", MonthFirst, instant}, {"02.01.2006, 15:04:05", DayFirst, instant}, {"2006-01-02 15:04:05.000000-07", "", instant},
	} {
		for range 300 {
			at := midnight(FirstShortYear, 1, 1).Add(time.Duration(random.IntN(99*365*86400)) * time.Second).Truncate(c.length)
			d, _ := Parse(at.Format(c.layout))
			if got, _ := d.In(c.order); got.start != at.UnixMicro() || got.end != at.Add(c.length).UnixMicro() {
				t.Fatalf("%q: got %+v", at.Format(c.layout), got)
			}
		}
	}
}

func TestCompare(t *testing.T) {
	for pair, want := range map[[2]string]int{
		{"2021-01-31 23:59:59.9", "2021-01-31"}: 0, {"2021-02-01 00:00", "2021-01-31"}: 1,
		{"31st of January 2021", "2021-01"}: 0, {"31. März 2021", "Apr 2021"}: -1, {"1er août 2021", "8/2021"}: 0,
		{"2021-01-31T23:30:00-05:00", "2021-01-31"}: 0, {"2021-01-31T23:30:00-05:00", "2021-02-01T04:30Z"}: 0,
		{"9:30", "10:00"}: -1, {"12:15 a.m.", "00:15"}: 0, {"5 PM", "16:59"}: 1,
	} {
		a, okA := Parse(pair[0])
		b, okB := Parse(pair[1])
		if got := a.monthFirst.Compare(b.monthFirst); got != want || !okA || !okB {
			t.Errorf("%q: got %d, %v, %v, want %d", pair, got, okA, okB, want)
		}
	}
}

func TestOtherTextIsNoDate(t *testing.T) {
	for _, text := range []string{
		"", "May", "2021", "20210131", "2021.01", "1.2.10", "192.168.1.1", "2021-02-30", "13/13/2021", "1 2 2021", "3/4",
		"555-12-1234", "9:00-12:00", "25:00", "2021-01-31 9:7", "12 May Street", "2021-01 09:00", "1/2-2021",
	} {
		if d, ok := Parse(text); ok {
			t.Errorf("%q: got %+v", text, d)
		}
	}
}

func TestOrderOf(t *testing.T) {
	for _, c := range []struct {
		texts []string
		want  Order
	}{
		{[]string{"1/2/2021", "2021-01-31", "x"}, ""},
		{[]string{"1/2/2021", "13/2/2021", "3/3/2021"}, DayFirst},
		{[]string{"1/13/21"}, MonthFirst},
		{[]string{"1/13/2021", "13/1/2021"}, ""},
	} {
		if got := OrderOf(slices.Values(c.texts)); got != c.want {
			t.Errorf("%q: got %q", c.texts, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"Sun, 31 Jan 2021 09:00:00.5 GMT+01:00", "1/2/03 4 p.m.", "20210131T090000Z", "2021年1月"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, ok := Parse(text)
		for _, order := range []Order{MonthFirst, DayFirst, YearFirst} {
			if s, fits := d.In(order); fits && (!ok || s.Compare(s) != 0 || s.end-s.start > (31*24*time.Hour).Microseconds()) {
				t.Errorf("%s: got %+v, %v", order, s, ok)
			}
		}
	})
}
