package bptree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/bptree/internal/boltfile"
	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/bptree/internal/sqlitefile"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A File is a Reader of one SQLite table or bbolt bucket.
//
// A row's fields are nil, int64, float64, string or []byte, as stored. A bucket's rows
// have "key" and "value", and on request "key_size", "value_size" and the members of a JSON value.
type File struct {
	*Reader
	// Format is "sqlite" or "bbolt".
	Format string
	// Table is the table's name as the file spells it, or the bucket's path.
	Table   string
	Columns []string
	// Pages is the size of the whole file, in pages of PageSize bytes. It is 0 if neither the file nor its server says.
	Pages    int64
	PageSize int

	source   pagefile.Source
	sqlite   *sqlitefile.DB
	table    *sqlitefile.Table
	warnings []sampling.Warning
}

// Open finds a table in the file at a path or an http(s) URL. A nested bucket is named
// as "outer/inner". The name may be empty if the file has only one table.
//
// A URL is read by range requests, at 25 a second unless access gives a rate or the
// host is this machine. Errors show only its host. The file is never written to.
//
// On Unix, closing a file drops all of a process's SQLite locks on it, so do not
// Close a File while the same process has the database open.
func Open(ctx context.Context, location, table string, access Access) (*File, error) {
	if err := access.check(); err != nil {
		return nil, err
	}
	var source pagefile.Source
	var err error
	meter, name := access.meter(), location
	if fetch.IsURL(location) {
		var remote *pagefile.Remote
		if remote, err = pagefile.OpenRemote(location, access.Rate, meter); err == nil {
			source, name, meter.Limiter = remote, remote.Host, nil // The client keeps the rate, for retries too.
		}
	} else {
		source, err = pagefile.OpenLocal(location)
	}
	if err != nil {
		return nil, err
	}
	f, err := open(ctx, source, table, meter)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return f, nil
}

func open(ctx context.Context, source pagefile.Source, table string, meter *pagefile.Meter) (*File, error) {
	f := &File{source: source}
	var tree Tree
	pager, err := pagefile.NewPager(ctx, source, meter)
	switch {
	case err != nil:
	case sqlitefile.Detect(pager.Head):
		tree, err = f.openSQLite(ctx, pager, table)
	case otherFormat(pager.Head) != nil:
		err = otherFormat(pager.Head)
	default:
		tree, err = f.openBolt(ctx, pager, table)
	}
	if errors.Is(err, boltfile.ErrNoMeta) {
		err = fault.Inputf("the file is not a SQLite or bbolt database, or it is encrypted or corrupt")
	}
	if errors.Is(err, ErrBudget) {
		err = fault.Inputf("%w before the table was found: allow more than %d", ErrBudget, meter.Budget)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	f.Reader = newReader(tree, meter)
	f.file = f
	return f, nil
}

// otherFormat refuses a file that shows itself to be no database.
func otherFormat(head []byte) error {
	switch text := string(head); {
	case text == "":
		return fault.Inputf("the file is empty")
	case strings.HasPrefix(text, "\x1f\x8b"), strings.HasPrefix(text, "PK\x03\x04"), strings.HasPrefix(text, "\x28\xb5\x2f\xfd"):
		return fault.Inputf("the file is compressed, so its pages cannot be reached: unpack it first")
	case sqlitefile.DetectWAL(head):
		return fault.Inputf("the file is a write-ahead log: name the database beside it")
	}
	return nil
}

func (f *File) openSQLite(ctx context.Context, pager *pagefile.Pager, name string) (Tree, error) {
	var err error
	if f.sqlite, err = sqlitefile.Open(ctx, pager); err != nil {
		return nil, err
	}
	if remote, ok := f.source.(*pagefile.Remote); ok {
		check := refuseRemoteJournal
		if f.sqlite.WALUnread {
			check = f.checkRemoteWAL
		}
		if err := check(ctx, remote); err != nil {
			return nil, err
		}
	}
	object, err := findTable(ctx, f.sqlite, name)
	if err != nil {
		return nil, err
	}
	if f.table, err = f.sqlite.Table(ctx, object); err != nil {
		return nil, err
	}
	f.Format, f.Table, f.Columns = "sqlite", f.table.Name, slices.Clone(f.table.Columns)
	f.Pages, f.PageSize = f.sqlite.Pages, f.sqlite.PageSize
	if f.sqlite.SizeUnknown {
		f.Pages = 0
	}
	return sqliteTree{f.table}, nil
}

// refuseRemoteJournal has no warning for a server that does not say. Most stores hide which files they lack, and unlike a log, a journal is rare.
func refuseRemoteJournal(ctx context.Context, remote *pagefile.Remote) error {
	head, _, err := remote.Beside(ctx, "-journal", len(sqlitefile.JournalMagic), sqlitefile.JournalMagic)
	if head != nil {
		return fault.Inputf("a -journal file beside the database shows a write under way or interrupted: wait for the writer, " +
			"or query the database once with sqlite3 where it lies, which rolls the write back")
	}
	return err
}

func (f *File) checkRemoteWAL(ctx context.Context, remote *pagefile.Remote) error {
	const remedy = "run PRAGMA wal_checkpoint(TRUNCATE) on the database before publishing it, or download it with its -wal file"
	head, known, err := remote.Beside(ctx, "-wal", sqlitefile.WALHeaderSize+1, sqlitefile.WALMagics...)
	switch {
	case err != nil:
		return err
	case len(head) > sqlitefile.WALHeaderSize:
		return fault.Inputf("a -wal file beside the database holds changes, and reading it would mean fetching all of it: %s", remedy)
	case !known:
		f.warnings = append(f.warnings, sampling.Warning{Code: warning.WALUnknown, Message: "the database is in WAL mode and the server " +
			"would not say whether a -wal file lies beside it, so recent changes may be missing: " + remedy})
	}
	return nil
}

func findTable(ctx context.Context, db *sqlitefile.DB, name string) (sqlitefile.Object, error) {
	var names []string
	var last sqlitefile.Object
	for object, err := range db.Objects(ctx) {
		isTable := object.Type == "table" && object.Root != 0
		switch {
		case err != nil:
			return object, err
		case object.Type == "trigger": // Its name may be a table's too.
		case name == "" || sqlitefile.Fold(object.Name) != sqlitefile.Fold(name):
			if isTable && !strings.HasPrefix(object.Name, "sqlite_") {
				names, last = append(names, object.Name), object
			}
		case isTable:
			return object, nil
		case object.Type == "table":
			return object, fault.Inputf("%s is a virtual table, with no pages of its own: name a table that holds its data", field.Quote(name))
		default:
			return object, fault.Inputf("%s is of type %s, not a table: name the table that it is built on", field.Quote(name), field.Quote(object.Type))
		}
	}
	if name == "" && len(names) == 1 {
		return last, nil
	}
	return last, notFound("table", name, names, false)
}

func notFound(kind, name string, names []string, more bool) error {
	list := field.List(names)
	if more {
		list += " and others"
	}
	switch {
	case len(names) == 0:
		return fault.Inputf("the file has no %s at all", kind)
	case name == "":
		return fault.Inputf("choose a %s with --table: the file has %s", kind, list)
	}
	return fault.Inputf("there is no %s %s: the file has %s", kind, field.Quote(name), list)
}

func (f *File) openBolt(ctx context.Context, pager *pagefile.Pager, path string) (Tree, error) {
	db, err := boltfile.Open(ctx, pager)
	if err != nil {
		return nil, err
	}
	bucket, found, err := findBucket(ctx, db, db.Root, path)
	if err != nil {
		return nil, err
	}
	if !found {
		names, more, err := db.Buckets(ctx)
		if err != nil {
			return nil, err
		}
		if path != "" || len(names) != 1 || more {
			return nil, notFound("bucket", path, names, more)
		}
		path = names[0]
		if bucket, found, err = db.Find(ctx, db.Root, []byte(path)); err != nil {
			return nil, err
		} else if !found {
			return nil, pagefile.Corrupt(db.Root.Page, "holds a value where only buckets belong")
		}
	}
	f.Format, f.Table, f.Columns, f.Pages, f.PageSize = "bbolt", path, slices.Clone(boltColumns), db.Pages, db.PageSize
	return boltTree{db, bucket}, nil
}

// findBucket follows a path. A bucket's own name may hold slashes, so the longest name that exists is taken.
func findBucket(ctx context.Context, db *boltfile.DB, parent boltfile.Bucket, path string) (boltfile.Bucket, bool, error) {
	for end := len(path); end > 0; end = strings.LastIndexByte(path[:end], '/') {
		bucket, found, err := db.Find(ctx, parent, []byte(path[:end]))
		if err != nil || found && end == len(path) {
			return bucket, found, err
		}
		if found {
			return findBucket(ctx, db, bucket, path[end+1:])
		}
	}
	return boltfile.Bucket{}, false, nil
}

// resolve returns the columns that names mean, so that a wrong one is refused before any page is spent.
func (f *File) resolve(names []string) ([]string, error) {
	if f == nil || f.table == nil {
		return names, nil
	}
	columns := slices.Clone(names)
	for i, name := range names {
		if f.table.Has(name) {
			continue
		}
		if field.Index(f.table.Omitted, name) >= 0 {
			return nil, fault.Inputf("column %s is not stored, and only the file's own application can compute it", field.Quote(name))
		}
		at := field.Index(f.Columns, name)
		if at < 0 {
			return nil, fault.Inputf("table %s has no column %s: it has %s", field.Quote(f.Table), field.Quote(name), field.List(f.Columns))
		}
		columns[i] = f.Columns[at]
	}
	return columns, nil
}

// doubts returns the warnings that the file itself gives rise to.
func (f *File) doubts(wholeRows bool) []sampling.Warning {
	warnings := []sampling.Warning{}
	if f == nil {
		return warnings
	}
	if wholeRows && f.table != nil && len(f.table.Omitted) > 0 {
		warnings = append(warnings, sampling.Warning{Code: warning.ColumnsOmitted, Message: "the rows lack " + field.List(f.table.Omitted) +
			": these generated columns are not stored, and only the file's own application can compute them"})
	}
	return append(warnings, f.warnings...)
}

func (f *File) unchanged(ctx context.Context) error {
	if err := f.source.Unchanged(ctx); err != nil || f.sqlite == nil {
		return err
	}
	return f.sqlite.Unchanged()
}

// Retries returns the number of requests that failed and were sent again. They are not counted as reads.
func (f *File) Retries() int {
	if remote, ok := f.source.(*pagefile.Remote); ok {
		return remote.Retries
	}
	return 0
}

// Close releases the file.
func (f *File) Close() error {
	var errs []error
	if f.table != nil {
		errs = append(errs, f.table.Close())
	}
	if f.sqlite != nil {
		errs = append(errs, f.sqlite.Close())
	}
	return errors.Join(append(errs, f.source.Close())...)
}
