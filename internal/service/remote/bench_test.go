package remote

import (
	"testing"
)

// BenchmarkNearest measures a whole call of 20 records over loopback, the server's share included.
func BenchmarkNearest(b *testing.B) {
	records := make([]any, 20)
	for i := range records {
		records[i] = i + 1
	}
	s := open(b, near+places+"k: 20", always(north(records...)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := s.Nearest(b.Context(), origin); err != nil {
			b.Fatal(err)
		}
	}
}
