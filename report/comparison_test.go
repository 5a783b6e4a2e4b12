package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

func around(name string, value float64) sampling.Estimate {
	return sampling.Estimate{Name: name, Value: value, Low: value - 1, High: value + 1}
}

func changeOf(count, opened, closed float64) []sampling.Estimate {
	return []sampling.Estimate{around("count", count), around("change", opened-closed), around("opened", opened), around("closed", closed)}
}

// changeInZones has 60 records, of which the first two opened, and one closing at the centre of the map, which is in the western zone.
func changeInZones() Input {
	record := func(id string, lon, lat float64) estimator.WeightedRecord {
		return estimator.WeightedRecord{Record: oracle.Record{ID: id, Point: orb.Point{lon, lat}}, Weight: 2}
	}
	result := &estimator.Result{
		Method: estimator.Adaptive, Confidence: 0.95, Estimates: changeOf(120, 45, 25),
		Groups: []sampling.Group{{Name: "east", Estimates: changeOf(70, 5, 15)}, {Name: "west", Estimates: changeOf(50, 40, 10)}},
	}
	for i := range 60 {
		result.Records = append(result.Records, record(fmt.Sprint(i), 9.1+float64(i)*0.03, 0.7))
	}
	result.Comparison = &estimator.Comparison{
		Before: around("count", 100), Revisited: 59, OpeningsSeen: 2, ClosingsSeen: 1,
		Opened: result.Records[:2], Closed: []estimator.WeightedRecord{record("gone", 10, 0)},
	}
	return Input{
		Result: result, Region: must(region.Box(9, -1, 11, 1)),
		Zones: []region.Zone{{Name: "west", Region: must(region.Box(9, -1, 10.5, 1))}, {Name: "east", Region: must(region.Box(10.5, -1, 11, 1))}},
	}
}

// idsByLayer leaves out the layer of all the records.
func idsByLayer(t *testing.T, in Input) map[string]string {
	ids := map[string]string{}
	for _, f := range featuresOf(t, in) {
		if layer := f.Properties.MustString("layer"); layer != "record" && f.Properties["id"] != nil {
			ids[layer] += f.Properties.MustString("id")
		}
	}
	return ids
}

func TestChangeClaimsNoMoreThanItsInterval(t *testing.T) {
	for want, net := range map[string]sampling.Estimate{
		"The count has risen by about 20, or 20% of the earlier 100.": {Value: 20, Low: 3, High: 40},
		"The count has fallen by 5, or 5.0% of the earlier 100.":      {Value: -5, Low: -5, High: -5, Exact: true},
		"The searches do not show whether":                            {Value: 20, Low: -3, High: 40},
		"The count is as it was.":                                     {Exact: true},
	} {
		in := changeInZones()
		net.Name = "change"
		in.Result.Estimates[1] = net
		if got := in.comparison().Summary; !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestOpeningsAndClosingsAreMappedOnce(t *testing.T) {
	in := changeInZones()
	kinds := map[int]int{}
	for _, kind := range unpack(t, render(t, in)).Kinds {
		kinds[kind]++
	}
	if !maps.Equal(kinds, map[int]int{plainDot: 58, gainedDot: 2, lostDot: 1}) {
		t.Errorf("the dots of each kind are %v", kinds)
	}
	if got := idsByLayer(t, in); !maps.Equal(got, map[string]string{"opened": "01", "closed": "gone"}) {
		t.Errorf("the layers hold %v", got)
	}
}

func TestOverlapIsToldAndMapped(t *testing.T) {
	in := changeInZones()
	r := in.Result
	r.Comparison, r.Groups = nil, nil
	r.Estimates = []sampling.Estimate{around("count", 120), around("shared", 90), around("only_theirs", 30), around("only_ours", 10)}
	r.Overlap = &estimator.Overlap{Known: 100, Within: 30, Field: markup, Lacking: []int{3, 7}, Absent: []estimator.KnownPlace{{ID: "mine", Point: orb.Point{10, 0}}}}
	page := render(t, in)
	for _, want := range []string{"They have about 90 of those (90%), and about 30 that we lack.", `class="gained" x="76.92%" width="23.08%"`, "within 30 m"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if strings.Contains(page, markup) {
		t.Error("the field's name is not escaped")
	}
	if got := idsByLayer(t, in); !maps.Equal(got, map[string]string{"only_theirs": "37", "only_ours": "mine"}) {
		t.Errorf("the layers hold %v", got)
	}
}

func TestZonesAreColouredInTheOrderOfTheirFigures(t *testing.T) {
	for _, c := range []struct {
		name   string
		values []float64
		want   []int
	}{
		{"count", []float64{5, 900, 40}, []int{0, 2, 1}},
		{"count", []float64{0, 0}, []int{0, 0}},
		{"avg(size)", []float64{4.51, math.NaN(), 4.5}, []int{1, noColour, 0}},
		{"change", []float64{-70, 0, 20, 70}, []int{0, 3, 4, 6}},
	} {
		var zones []zoneGroup
		for _, value := range c.values {
			zones = append(zones, zoneGroup{estimates: []sampling.Estimate{around(c.name, value)}})
		}
		if s, _ := shadeZones(zones, 0); !slices.Equal(s.Classes, c.want) || len(s.Colours) != len(s.Breaks)+1 {
			t.Errorf("%s %v: got %+v", c.name, c.values, s)
		}
	}
}
