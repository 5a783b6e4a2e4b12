package cache

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A natural oracle is one as a newcomer writes it: its answers hold records and nothing else.
type natural struct {
	towns oracle.Oracle
	given sync.Map // orb.Point to oracle.Answer
}

func (n *natural) Limits() oracle.Limits { return oracle.Limits{K: 20} }

func (n *natural) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	full, err := n.towns.Nearest(ctx, at)
	answer := oracle.Answer{Records: full.Records}
	n.given.Store(at, answer)
	return answer, err
}

// saveAsFirstVersion writes the answers given as format 1 kept them, with 0 for Proved.
func (n *natural) saveAsFirstVersion(t *testing.T, name string) (path string) {
	source := SourceID(name, n.Limits())
	var sql strings.Builder
	fmt.Fprintf(&sql, "BEGIN; DELETE FROM answers; INSERT INTO sources VALUES ('%s', '', 0);", source)
	for at, answer := range n.given.Range {
		encoded, err := encode(answer.(oracle.Answer))
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&sql, "INSERT INTO answers VALUES ('%s', %.17g, %.17g, 1, 1, x'%x');", source, at.(orb.Point).Lon(), at.(orb.Point).Lat(), encoded)
	}
	path = copyFixture(t, "v1.db")
	runSQL(t, path, sql.String()+"COMMIT")
	return path
}

func TestCrawlOfANaturalOracleIsExact(t *testing.T) {
	const towns = 2087
	records, _, err := adapters.ReadRecords("../examples/towns.csv")
	if err != nil {
		t.Fatal(err)
	}
	o := &natural{}
	o.towns, _ = oracle.NewMemory(records, o.Limits())
	area, _ := region.Box(2.5, 49.4, 7.3, 53.6)
	crawl := func(how string, o oracle.Oracle, replayed bool) {
		t.Helper()
		// A crawl that learns nothing from its answers would otherwise not end.
		result, err := estimator.Crawl(t.Context(), o, area, estimator.Options{Budget: towns})
		if err != nil {
			t.Fatalf("%s: %v", how, err)
		}
		count := result.Estimates[0]
		if count.Value != towns || !count.Exact || len(result.Records) != towns || len(result.Warnings) > 0 || replayed != (result.CacheHits == result.Calls) {
			t.Errorf("%s: %+v from %d records and %+v, with %v", how, count, len(result.Records), result.Usage, result.Warnings)
		}
	}
	crawl("bare", o, false)

	first := mustOpen(t, o.saveAsFirstVersion(t, "towns"))
	crawl("offline from format 1", first.Wrap(o, Options{Source: "towns", Offline: true}), true)
	crawl("after the migration", first.Wrap(o, Options{Source: "towns"}), true)

	store := mustOpen(t, filepath.Join(t.TempDir(), "new.db"))
	crawl("into a cache", store.Wrap(o, Options{Source: "towns"}), false)
	crawl("out of that cache", store.Wrap(o, Options{Source: "towns", Offline: true}), true)
}
