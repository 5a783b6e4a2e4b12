package bptree

import (
	"context"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

// OpenBytes is Open for a file in memory.
func OpenBytes(ctx context.Context, data []byte, table string) (*File, error) {
	return open(ctx, pagefile.Bytes(data), table, &pagefile.Meter{})
}
