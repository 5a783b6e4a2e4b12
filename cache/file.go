package cache

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// connections lets a few replays go on beside a write.
const connections = 4

// openFile returns the database at path, with a schema if it was empty.
func openFile(path string) (*sql.DB, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return nil, fmt.Errorf("the folder %s does not exist", filepath.Dir(path))
		}
		return connect(path, false)
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a file")
	case info.Size() == 1:
		return nil, errForeign // SQLite would take it for empty, and overwrite it.
	}
	// SQLite puts the side files beside the file that a link leads to.
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return nil, err
	}
	if isWritable(path) && isWritable(filepath.Dir(path)) {
		unlockSideFiles(path, info.Mode())
		return connect(path, false)
	}
	// Even reading a write-ahead database makes side files, unless it is known not to
	// change. They would be as read-only as the file, and SQLite could not remove them.
	log, err := os.Stat(path + "-wal")
	return connect(path, err != nil || log.Size() == 0)
}

// unlockSideFiles mends what a reader left while the file was read-only. If it
// cannot, the first write says so.
func unlockSideFiles(path string, mode os.FileMode) {
	for _, side := range []string{path + "-shm", path + "-wal"} {
		if info, err := os.Lstat(side); err == nil && info.Mode().IsRegular() && !isWritable(side) {
			_ = os.Chmod(side, mode)
		}
	}
}

func connect(path string, frozen bool) (*sql.DB, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	db := sql.OpenDB(connector(fmt.Sprintf("%s?_busy_timeout=%d&_txlock=immediate&_synchronous=NORMAL&immutable=%t",
		&name, busyTimeout.Milliseconds(), frozen)))
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	version, err := schemaVersion(db)
	if err == nil && version == 0 {
		err = migrate(db)
	}
	if err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// settingsSQL is run on every connection. Deleted answers are overwritten, in free pages
// too, as a source's terms may demand. On macOS only a full flush reaches the disk.
const settingsSQL = "PRAGMA secure_delete = ON; PRAGMA checkpoint_fullfsync = ON; PRAGMA foreign_keys = ON"

// A connector is a data source name. It exists because the driver's names cannot carry every setting.
type connector string

func (connector) Driver() driver.Driver { return &sqlite3.SQLiteDriver{} }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Driver().Open(string(c))
	if err != nil {
		return nil, err
	}
	if _, err := conn.(driver.ExecerContext).ExecContext(ctx, settingsSQL, nil); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}
