package points

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/spill"
	"github.com/nearcount/nearcount/oracle"
)

func writeFile(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "places")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// The rows are wide enough that some go to the temporary file and some stay in memory.
func TestPackedOracleAnswersAsOneInMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	var want []oracle.Record
	for i := range 200 {
		r := oracle.Record{ID: fmt.Sprint("p", i), Point: orb.Point{random.Float64(), random.Float64()}, Fields: map[string]any{
			"n": random.NormFloat64(), "open": i%2 == 0, "none": nil, "essay": strings.Repeat(fmt.Sprintf("%03d", i), spill.HeldBytes/500),
		}}
		fmt.Fprintf(&text, `{"id":%q,"lon":%v,"lat":%v,"n":%v,"open":%v,"none":null,"essay":"%s"}`+"\n", r.ID, r.Point[0], r.Point[1], r.Fields["n"], r.Fields["open"], r.Fields["essay"])
		want = append(want, r)
	}
	packed, err := Load(t.Context(), writeFile(t, text.String()), Options{})
	if err != nil || packed.rows.Size() <= spill.HeldBytes {
		t.Fatalf("the rows are not in both places: %v", err)
	}
	defer packed.Close()
	for _, limits := range []oracle.Limits{{K: 7}, {K: 200}, {K: 5, RankOnly: true}} {
		plain, _ := oracle.NewMemory(want, limits)
		compact, _ := packed.Oracle(limits)
		at := orb.Point{random.Float64(), random.Float64()}
		expected, _ := oracle.Ask(t.Context(), plain, oracle.PointAt(at))
		if got, err := compact.Nearest(t.Context(), at); err != nil || !reflect.DeepEqual(got, expected) {
			t.Errorf("%+v: the answers differ: %v", limits, err)
		}
	}
}

func TestLimits(t *testing.T) {
	path := writeFile(t, "lat,lon,name\n"+strings.Repeat("1,2,x\n", 100))
	for most, want := range map[limits]string{
		{rows: 100, bytes: 1000, countAt: 10}: "",
		{rows: 99, bytes: 1000, countAt: 10}:  "more rows than the limit of 99",
		{rows: 99, bytes: 1000}:               "more rows than the limit of 99",
		{rows: 100, bytes: 600}:               "larger than the limit",
	} {
		_, err := load(t.Context(), path, Options{}, most)
		if (err == nil) != (want == "") || err != nil && (!fault.IsInput(err) || !strings.Contains(err.Error(), want)) {
			t.Errorf("%+v: got %v, want %q", most, err, want)
		}
	}
}

func TestLoadStopsWhileItWaitsOnAPipe(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a pipe has no path")
	}
	out, in, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = out.Close(), in.Close() }()
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		// This is more than a pipe holds, so the load is under way when it returns.
		_, _ = in.WriteString("lat,lon\n" + strings.Repeat("1,2\n", 100_000))
		stop()
	}()
	if _, err := Load(ctx, fmt.Sprint("/dev/fd/", out.Fd()), Options{}); !errors.Is(err, context.Canceled) || fault.IsInput(err) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkMillionPlaces reports the memory that a million places and their index keep.
func BenchmarkMillionPlaces(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("id,lat,lon,name,rating\n")
	for i := range 1_000_000 {
		fmt.Fprintf(&text, "%d,%.5f,%.5f,Shop number %[1]d,%[4]d\n", i, 50+random.Float64(), random.Float64(), i%5)
	}
	path := writeFile(b, text.String())
	text.Reset()
	for b.Loop() {
		packed, err := Load(b.Context(), path, Options{})
		if err != nil {
			b.Fatal(err)
		}
		o, _ := packed.Oracle(oracle.Limits{K: 20})
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		runtime.KeepAlive(o)
		b.ReportMetric(float64(memory.HeapAlloc)/1e6, "live-MB")
		packed.Close()
	}
}
