package standin

import (
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/oracle"
)

func idsOf(records []oracle.Record) (ids string) {
	for _, r := range records {
		ids += r.ID
	}
	return ids
}

func TestOrders(t *testing.T) {
	var records []oracle.Record
	for i, rating := range []any{"10", nil, 9.0, "good", "9", -1.0} {
		records = append(records, oracle.Record{ID: strconv.Itoa(i), Point: orb.Point{0, -float64(i)}, Fields: map[string]any{"Star Rating": rating}})
	}
	for order, want := range map[Order]string{FileOrder: "012345", "star_rating": "524031", "-Star Rating": "024531", "lat": "543210", "-id": "543210"} {
		if sorted, err := order.Sorted(records); err != nil || idsOf(sorted) != want {
			t.Errorf("%s: got %s, %v, want %s", order, idsOf(sorted), err, want)
		}
	}
	first, _ := RandomOrder.Sorted(records)
	second, _ := RandomOrder.Sorted(records)
	if idsOf(first) != idsOf(second) || idsOf(first) == "012345" || len(first) != len(records) {
		t.Errorf("two shuffles gave %s and %s", idsOf(first), idsOf(second))
	}
	if _, err := Order("price").Sorted(records); err == nil {
		t.Error("records were ordered by a field that none has")
	}
}

func TestTotals(t *testing.T) {
	for text, want := range map[string][]int{
		"capped": {7, 24, 240}, "capped:20": {7, 20, 20}, "rounded": {7, 20, 1240}, "rounded:100": {7, 20, 1200}, "inflated:50%": {11, 36, 1853},
	} {
		totals, err := ParseTotals(text)
		if got := []int{totals.of(7, 7), totals.of(24, 20), totals.of(1235, 20)}; err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "yes", "true:1", "capped:", "capped:5%", "rounded:0.5", "inflated:30", "inflated:1e99%"} {
		if _, err := ParseTotals(text); err == nil {
			t.Errorf("%q was read", text)
		}
	}
}

func TestAServedSearchAnswersAsItsOracleDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	somewhere := func() orb.Point { return orb.Point{179 + random.Float64(), 89 + random.Float64()} }
	records := make([]oracle.Record, 200)
	for i := range records {
		records[i] = oracle.Record{ID: fmt.Sprint(i, " "), Point: somewhere()}
	}
	totals, _ := ParseTotals("capped:30")
	for search, draw := range map[oracle.Search]func() oracle.Shape{
		oracle.BoxSearch:    func() oracle.Shape { return oracle.BoxOf(somewhere().Bound().Extend(somewhere())) },
		oracle.RadiusSearch: func() oracle.Shape { return oracle.DiscAt(somewhere(), 10e3*random.Float64()) },
	} {
		hidden, _ := oracle.NewMemory(records, Limits(search, 10, 0, totals))
		hidden = totals.Distort(hidden)
		s := New(hidden, Options{})
		server := httptest.NewServer(s)
		t.Cleanup(server.Close)
		source, err := adapters.Parse(s.SourceFile(server.Listener.Addr().String(), nil))
		if err != nil {
			t.Fatal(err)
		}
		if l := source.Limits(); l.Search != search || !l.Totals || l.Radius != hidden.Limits().Radius {
			t.Errorf("the limits are %+v", l)
		}
		for range 50 {
			query := draw()
			got, err := oracle.Ask(t.Context(), source, query)
			want, _ := oracle.Ask(t.Context(), hidden, query)
			if err != nil || len(got.Records) != len(want.Records) || got.Total != want.Total || got.Proof() != want.Proof() {
				t.Fatalf("%s:\ngot  %+v, %v\nwant %+v", query, got, err, want)
			}
		}
	}
}
