// Package sqlitefile reads the tables of a SQLite database page by page, following
// https://www.sqlite.org/fileformat2.html. Pages count from 1, as they do there.
package sqlitefile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

const (
	magic      = "SQLite format 3\x00"
	headerSize = 100
	minUsable  = 480
)

var be = binary.BigEndian

// A DB is an open database.
type DB struct {
	PageSize int
	Pages    int64
	// SizeUnknown is set if neither the header nor the server gives the size. Pages is then only a bound.
	SizeUnknown bool
	// WALUnread is set if the database is in WAL mode and is not local, so that no log was looked for.
	WALUnread bool

	pager  *pagefile.Pager
	usable int
	// utf16 is the text's byte order, or nil for UTF-8.
	utf16 binary.ByteOrder
	wal   *wal
}

// Detect reports whether a file starts as a SQLite database does.
func Detect(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// Open checks the header and, for a local file, the journal and the write-ahead log.
func Open(ctx context.Context, pager *pagefile.Pager) (*DB, error) {
	head := pager.Head
	if len(head) < headerSize {
		return nil, fault.Inputf("the file is cut off: it ends at byte %d, inside the header", len(head))
	}
	db := &DB{pager: pager, PageSize: int(be.Uint16(head[16:]))}
	if db.PageSize == 1 {
		db.PageSize = 65536
	}
	if db.PageSize < pagefile.MinPageSize || db.PageSize&(db.PageSize-1) != 0 {
		return nil, fault.Inputf("the file is corrupt or encrypted: its header gives a page size of %d", db.PageSize)
	}
	if local, ok := pager.Source.(*pagefile.Local); ok {
		err := refuseHotJournal(local.Path)
		if err == nil && head[19] != 2 { // In WAL mode nothing uncommitted reaches the file itself.
			err = refuseOpenWrite(local)
		}
		if err == nil {
			db.wal, err = openWAL(ctx, local.Path, db.PageSize)
		}
		if err != nil {
			return nil, err
		}
	} else {
		db.WALUnread = head[19] == 2
	}
	if db.wal != nil {
		pager.Overlay = db.wal.page
	}
	pager.SetPageSize(db.PageSize)
	if err := db.readHeader(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func (db *DB) readHeader(ctx context.Context) error {
	header, err := db.pager.Page(ctx, 0)
	if err != nil {
		return err
	}
	db.usable = db.PageSize - int(header[20])
	switch {
	case db.usable < minUsable || string(header[21:24]) != "\x40\x20\x20":
		return fault.Inputf("the file is corrupt or encrypted: its header is not valid")
	case header[19] > 2:
		return fault.Inputf("the file has format version %d, and only 1 and 2 are known", header[19])
	}
	switch encoding := be.Uint32(header[56:]); encoding {
	case 0, 1:
	case 2:
		db.utf16 = binary.LittleEndian
	case 3:
		db.utf16 = binary.BigEndian
	default:
		return pagefile.Corrupt(1, "gives the unknown text encoding %d", encoding)
	}

	db.Pages = db.pager.Source.Size() / int64(db.PageSize)
	stated := int64(be.Uint32(header[28:]))
	switch {
	case db.wal != nil:
		db.Pages = db.wal.pages
	case stated == 0 || !bytes.Equal(header[24:28], header[92:96]):
		// An old writer did not keep the size up to date.
		db.SizeUnknown = db.pager.Source.Size() == pagefile.UnknownSize
	case stated > db.Pages:
		return fault.Inputf("the file is cut off: it holds %d of its %d pages", db.Pages, stated)
	default:
		db.Pages = stated
	}
	return nil
}

// encoding names the text's encoding as a pragma does.
func (db *DB) encoding() string {
	switch db.utf16 {
	case binary.LittleEndian:
		return "UTF-16le"
	case binary.BigEndian:
		return "UTF-16be"
	}
	return "UTF-8"
}

// page returns a page without its reserved tail.
func (db *DB) page(ctx context.Context, number uint32) ([]byte, error) {
	if number == 0 || int64(number) > db.Pages {
		return nil, pagefile.Corrupt(uint64(number), "is referred to, but pages run from 1 to %d", db.Pages)
	}
	data, err := db.pager.Page(ctx, int64(number)-1)
	if err != nil {
		return nil, err
	}
	return data[:db.usable:db.usable], nil
}

// Unchanged returns pagefile.ErrChanged if the log has been restarted since Open.
// Commits that were only added to it do no harm.
func (db *DB) Unchanged() error {
	if db.wal == nil {
		return nil
	}
	return db.wal.unchanged()
}

// Close releases the log. The pager's source stays open.
func (db *DB) Close() error {
	if db.wal == nil {
		return nil
	}
	return db.wal.file.Close()
}
