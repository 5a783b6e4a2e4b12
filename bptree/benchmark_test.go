package bptree_test

import (
	"testing"
	"time"

	"github.com/nearcount/nearcount/bptree"
)

// BenchmarkThousandRows times 1,000 uniform rows of the 10-million-row table by the
// bounded walk and by SQLite in turn, each from opening the file to its last row.
func BenchmarkThousandRows(b *testing.B) {
	path := shapes[0].fullSize(b)
	var ours, sqlites time.Duration
	var seed uint64
	pages := 0
	for b.Loop() {
		start := time.Now()
		f := open(b, path, "t", 0)
		seed++
		result, err := bptree.Sample(b.Context(), f.Reader, 1000, bptree.SampleOptions{Options: bptree.Options{Seed: seed}})
		must(b, err)
		must(b, f.Close())
		ours, pages = ours+time.Since(start), pages+f.Reads()

		start = time.Now()
		db, drawn := connect(b, path), 0
		rows, err := db.Query("SELECT * FROM t ORDER BY random() LIMIT 1000")
		must(b, err)
		for rows.Next() {
			drawn++
		}
		must(b, db.Close())
		sqlites += time.Since(start)
		if len(result.Rows) != 1000 || drawn != 1000 {
			b.Fatalf("drew %d rows, and SQLite %d", len(result.Rows), drawn)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()*1000/float64(b.N), "ms/sample")
	b.ReportMetric(sqlites.Seconds()*1000/float64(b.N), "ms/sqlite")
	b.ReportMetric(sqlites.Seconds()/ours.Seconds(), "times-faster")
	b.ReportMetric(float64(pages)/float64(b.N), "pages/sample")
}
