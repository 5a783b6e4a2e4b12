package standin_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

// nearDateLine draws a point from two degrees by one, across the antimeridian.
func nearDateLine(random *rand.Rand) orb.Point {
	return orb.Point{math.Remainder(179+2*random.Float64(), 360), 0.5 + random.Float64()}
}

// replies returns what an oracle with some flaws lists for 100 fixed queries. With no settings it is oracle.NewMemory.
func replies(t *testing.T, search oracle.Search, settings ...string) (lists []string) {
	t.Helper()
	random, limits := rand.New(rand.NewPCG(1, 2)), oracle.Limits{Search: search, K: 12, Radius: 15e3}
	records := make([]oracle.Record, 400)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: nearDateLine(random)}
	}
	o, err := oracle.NewMemory(records, limits)
	var flaws standin.Flaws
	for _, setting := range settings {
		if err := flaws.Set(setting); err != nil {
			t.Fatal(err)
		}
		o, err = standin.NewFlawed(records, limits, flaws)
	}
	if err != nil {
		t.Fatal(err)
	}
	for range 100 {
		at := nearDateLine(random)
		query := map[oracle.Form]oracle.Shape{
			oracle.Point: oracle.PointAt(at), oracle.Disc: oracle.DiscAt(at, 14e3),
			oracle.Box: oracle.BoxOf(orb.Bound{Min: at, Max: orb.Point{min(at[0]+0.2, 180), at[1] + 0.2}}),
		}[search.Form()]
		answer, err := oracle.Ask(t.Context(), o, query)
		if err != nil {
			t.Fatal(err)
		}
		list := ""
		for _, r := range answer.Records {
			list += r.ID + "@" + strconv.FormatFloat(r.Point.Lat(), 'f', -1, 64) + " "
		}
		lists = append(lists, list)
	}
	return lists
}

func TestWithNoFlawItAnswersAsTheExactOracle(t *testing.T) {
	for _, search := range []oracle.Search{oracle.NearestSearch, oracle.RadiusSearch, oracle.BoxSearch} {
		if !slices.Equal(replies(t, search), replies(t, search, "ads=0%")) {
			t.Errorf("%s: the replies differ", search)
		}
	}
}

func TestEveryFlawShowsAndRepeats(t *testing.T) {
	for _, setting := range standin.FlawExamples() {
		search := oracle.NearestSearch
		switch name, _, _ := strings.Cut(setting, "="); name {
		case "max-span":
			search, setting = oracle.BoxSearch, name+"=0.1"
		case "max-radius":
			search, setting = oracle.RadiusSearch, name+"=10km"
		}
		flawed := replies(t, search, setting)
		if slices.Equal(flawed, replies(t, search)) || !reflect.DeepEqual(flawed, replies(t, search, setting)) {
			t.Errorf("%s changes nothing, or differs from run to run", setting)
		}
	}
}

func TestABlockBeginsAndEndsOnTime(t *testing.T) {
	sound := replies(t, oracle.NearestSearch)
	for _, block := range standin.AllBlocks {
		for i, list := range replies(t, oracle.NearestSearch, "block="+string(block), "block-after=40", "block-for=20") {
			if blocked := i >= 40 && i < 60; blocked == (list == sound[i]) {
				t.Errorf("%s: reply %d is %q", block, i, list)
			}
		}
	}
}
