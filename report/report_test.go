package report

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

const markup = `<script>alert(1)</script>`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// study runs a real estimate on records spread evenly over a region.
func study(t *testing.T, regionText string, method estimator.Method) Input {
	t.Helper()
	return studyThrough(t, oracle.NearestSearch, regionText, method)
}

func studyThrough(t *testing.T, search oracle.Search, regionText string, method estimator.Method) Input {
	t.Helper()
	r, rng := must(region.Parse(regionText)), rand.New(rand.NewPCG(1, 1))
	records := make([]oracle.Record, 3000)
	for i := range records {
		records[i] = oracle.Record{ID: fmt.Sprint(i), Point: r.RandomPoint(rng), Fields: map[string]any{"size": float64(i % 7), "kind": fmt.Sprint("kind ", i%3)}}
	}
	result, err := estimator.Estimate(t.Context(), must(oracle.NewMemory(records, oracle.Limits{Search: search, K: 10})), r, estimator.Options{
		Method: method, Budget: 100, Seed: 1, Avg: []string{"size"}, GroupBy: "kind", NoPrior: true, KeepRecords: true, KeepMap: true,
	})
	if err != nil {
		t.Fatal(err)
	}
	return Input{Result: result, Region: r, RegionName: regionText, Source: "shops.csv", GroupBy: "kind", Command: "nearcount estimate --seed 1"}
}

// withMarkup has markup wherever outside text can go, and its one record at the centre of the map.
func withMarkup() Input {
	estimates := []sampling.Estimate{{Name: "count", Value: 10, Low: 5, High: 20}, {Name: "sum(" + markup + ")", Value: 1, Low: 0, High: 2}}
	text := `"></div></pre></title><img src=x onerror=alert(1)>` + markup
	result := &estimator.Result{
		Method: estimator.Adaptive, Confidence: 0.95, Estimates: estimates, Usage: oracle.Usage{Calls: 3},
		Groups:   []sampling.Group{{Name: text, Estimates: estimates}},
		Warnings: []sampling.Warning{{Code: text, Message: text}},
		Blanks:   map[string]int{text: 1}, Cost: &estimator.Cost{Total: 1, Currency: text},
		Records: []estimator.WeightedRecord{{Record: oracle.Record{ID: text, Point: orb.Point{10, 0}, Fields: map[string]any{"name": markup, text: 1.5}}}},
	}
	return Input{
		Result: result, Region: must(region.Box(9, -1, 11, 1)), Others: []*estimator.Result{result},
		RegionName: text, Source: text, Terms: text, Where: text, GroupBy: text, Command: text, Version: text,
	}
}

func render(t *testing.T, in Input) string {
	t.Helper()
	var page strings.Builder
	if err := HTML(&page, in); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func unpack(t *testing.T, page string) mapData {
	t.Helper()
	packed := must(base64.RawURLEncoding.DecodeString(regexp.MustCompile(`data-map="([^"]*)"`).FindStringSubmatch(page)[1]))
	var data mapData
	if err := json.NewDecoder(must(gzip.NewReader(bytes.NewReader(packed)))).Decode(&data); err != nil {
		t.Fatal(err)
	}
	return data
}

func TestHeadlineClaimsNoMoreThanTheResult(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct {
		count      sampling.Estimate
		lowerBound bool
		want       string
	}{
		{sampling.Estimate{Value: 15402, Low: 14820, High: 16050}, false, "About 15,402 records: With 95% confidence, the true number is between 14,820 and 16,050."},
		{sampling.Estimate{Value: 1, Low: 1, High: 1, Exact: true}, false, "Exactly 1 record: The searches covered"},
		{sampling.Estimate{Value: 70, Low: 70, High: 70, Exact: true}, true, "At least 70 records: The source hides"},
		{sampling.Estimate{Value: 70, Low: 70, High: inf}, false, "At least 70 records: The true number is at least 70."},
		{sampling.Estimate{Value: 90, Low: 70, High: inf}, false, "About 90 records: The true number is at least 70."},
		{sampling.Estimate{Value: 90, Low: -inf, High: inf}, false, "About 90 records: This run cannot say"},
		{sampling.Estimate{Value: nan, Low: 0, High: inf}, false, "An unknown number of  records"},
	} {
		c.count.Name = "count"
		h := Input{Result: &estimator.Result{Confidence: 0.95, LowerBound: c.lowerBound}}.headline(c.count)
		if got := fmt.Sprintf("%s %s %s: %s", h.Before, h.Number, h.After, h.Meaning); !strings.HasPrefix(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestTitlePutsTheRegionIntoWords(t *testing.T) {
	for text, want := range map[string]string{
		"170, -20.5, -170, 10":   "Records, from 20.5°S to 10°N and 170°E to 170°W",
		"circle:49.2,-123.1,5km": "Records within 5km of 49.2°N, 123.1°W",
		"Texas":                  "Records in Texas",
		"":                       "Records",
	} {
		if got := (Input{RegionName: text}).title(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestPageHoldsTheWholeResult(t *testing.T) {
	in := study(t, "Portugal", estimator.Adaptive)
	in.Truth = map[string]float64{"count": 3000}
	in.Others = []*estimator.Result{{Method: estimator.Naive, Estimates: []sampling.Estimate{{Name: "count", Value: 12345, High: math.Inf(1)}}}}
	in.Result.Cost = &estimator.Cost{Total: 3.2, Currency: "USD"}
	in.Result.Warnings = []sampling.Warning{{Code: "some-code", Message: "Some doubt."}}
	page := render(t, in)
	for _, want := range []string{"shops.csv in Portugal", "Mean size", "kind 2", "Some doubt.", "3.20 USD", "it is 3,000", "12,345", "--seed"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if page != render(t, in) {
		t.Error("the same input gave another page")
	}
	data := unpack(t, page)
	if len(data.Records) != 2*len(in.Result.Records) || len(data.Radii) != len(in.Result.Map.Discs) || len(data.Tiles) != 4*len(in.Result.Map.Tiles) {
		t.Error("the map lacks some records, discs or tiles")
	}
	if len(data.Base.Near.Land) == 0 || !strings.Contains(strings.Join(data.Base.Towns, " "), "Coimbra") {
		t.Error("the map lacks land or towns")
	}
}

func TestMarkupIsEscaped(t *testing.T) {
	if page := render(t, withMarkup()); strings.Contains(page, markup) || strings.Contains(page, "<img") {
		t.Error("outside text became markup")
	}
}

// The records have random ids and names, which is worse for size than real ones.
func TestLargeCrawlStaysUnder5MB(t *testing.T) {
	r, rng := must(region.Parse("Canada")), rand.New(rand.NewPCG(2, 2))
	result := &estimator.Result{Map: &estimator.Map{}}
	for i := range 100_000 {
		p := r.RandomPoint(rng)
		fields := map[string]any{"name": fmt.Sprintf("%x%x%x", rng.Uint64(), rng.Uint64(), rng.Uint64()), "rating": float64(rng.IntN(5))}
		result.Records = append(result.Records, estimator.WeightedRecord{Record: oracle.Record{ID: fmt.Sprintf("%x", rng.Uint64()), Point: p, Fields: fields}, Weight: 1})
		if i%5 == 0 {
			result.Map.Discs = append(result.Map.Discs, estimator.Disc{Centre: p, Radius: 5e4 * rng.Float64()})
		}
	}
	page := render(t, Input{Result: result, Region: r})
	if len(page) >= 5e6 {
		t.Errorf("the page has %d bytes", len(page))
	}
	data := unpack(t, page)
	if len(data.Records) != 2*100_000 || data.Columns[0].Name != "id" || data.Columns[len(data.Columns)-1].Name != "rating" {
		t.Error("the page lacks records, or details that would fit")
	}
	if !strings.Contains(page, "details leave out name.") {
		t.Error("the page does not say what it left out")
	}
}

func TestThinSaysWhatItDrops(t *testing.T) {
	var notes []string
	if kept := thin([]int{0, 1, 2, 3, 4, 5}, 3, "things", &notes); fmt.Sprint(kept, notes) != "[0 2 4] [The map draws 3 of the 6 things.]" {
		t.Error(kept, notes)
	}
}

func TestRecordsWithoutCoordinatesStayOffTheMap(t *testing.T) {
	in := withMarkup()
	in.Result.Method, in.Result.Records[0].Point = estimator.VoronoiRank, orb.Point{}
	if page := render(t, in); len(unpack(t, page).Records) > 0 || !strings.Contains(page, "no coordinates") {
		t.Error("a record with no coordinates is on the map, or the page does not say why not")
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestErrorsAreReturned(t *testing.T) {
	for _, write := range []func(io.Writer, Input) error{HTML, GeoJSON} {
		if err := write(fullDisk{}, withMarkup()); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("got %v for a failed write", err)
		}
		if err := write(io.Discard, Input{}); !errors.Is(err, errIncomplete) {
			t.Errorf("got %v for no input", err)
		}
	}
}
