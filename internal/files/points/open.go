package points

import (
	"context"
	"os"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/figure"
)

// limits bound what is loaded.
type limits struct {
	// rows is the most rows, and bytes the most that the file or its packed rows may take.
	rows  int
	bytes int64
	// countAt is the row at which the rest are counted before they are loaded, which is ten times as quick.
	countAt int
}

// statedLimits keep a load to about a gigabyte of memory.
var statedLimits = limits{rows: 5_000_000, bytes: 2 << 30, countAt: 200_000}

// maxFields bounds the names of fields, since each row of JSON may bring its own.
const maxFields = 1 << 16

const thinAdvice = "keep only the rows that you need, as with 'nearcount table sample FILE --fraction 10% --out fewer.csv'"

func (l limits) tooManyRows(path string) error {
	return fault.Inputf("%s has more rows than the limit of %s for a file of places: %s", path, figure.Count(l.rows), thinAdvice)
}

func (l limits) tooLarge(path string) error {
	return fault.Inputf("%s is larger than the limit of %d MiB for a file of places: %s", path, l.bytes>>20, thinAdvice)
}

// open returns the rows of a file of places.
func open(ctx context.Context, path string, options Options) (*table.Reader, error) {
	if geofile.Is(path) {
		return openFeatures(ctx, path, options), nil
	}
	options.LabelledTotals = true
	return table.OpenContext(ctx, path, options.Options)
}

// checkSize refuses a file that is too large, without opening it.
func (l limits) checkSize(path string) error {
	if info, err := os.Stat(path); err == nil && info.Size() > l.bytes {
		return l.tooLarge(path)
	}
	return nil
}

// checkRows refuses a file with too many rows, if it can be read twice.
func (l limits) checkRows(ctx context.Context, path string, options Options) error {
	if info, _ := os.Stat(path); info == nil || !info.Mode().IsRegular() {
		return nil
	}
	r, err := open(ctx, path, options)
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	for rows := 1; r.Next(); rows++ {
		if rows > l.rows {
			return l.tooManyRows(path)
		}
	}
	return r.Err()
}
