package pagefile

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/nearcount/nearcount/internal/fault"
)

// Local is a Source on this machine, opened read-only.
type Local struct {
	// Path has its symbolic links resolved, since a database's side files lie beside the real file.
	Path   string
	file   *os.File
	opened fs.FileInfo
}

// OpenLocal opens a regular file.
func OpenLocal(path string) (*Local, error) {
	// Opening a named pipe would block, so look first.
	info, err := os.Stat(path)
	if err != nil {
		return nil, fault.Input(err)
	}
	if !info.Mode().IsRegular() {
		return nil, fault.Inputf("%s is not a regular file", path)
	}
	l := &Local{}
	if l.Path, err = filepath.EvalSymlinks(path); err != nil {
		return nil, fault.Input(err)
	}
	if l.file, err = os.Open(l.Path); err != nil {
		return nil, fault.Input(err)
	}
	if l.opened, err = l.file.Stat(); err != nil {
		return nil, errors.Join(err, l.file.Close())
	}
	return l, nil
}

// ReadAt implements Source.
func (l *Local) ReadAt(_ context.Context, offset int64, n int) ([]byte, error) {
	data := make([]byte, n)
	n, err := l.file.ReadAt(data, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return data[:n], nil
}

// Size implements Source.
func (l *Local) Size() int64 { return l.opened.Size() }

// Unchanged implements Source.
func (l *Local) Unchanged(context.Context) error {
	now, err := l.file.Stat()
	if err != nil {
		return err
	}
	if now.Size() != l.opened.Size() || !now.ModTime().Equal(l.opened.ModTime()) {
		return ErrChanged
	}
	return nil
}

// Close implements Source.
func (l *Local) Close() error { return l.file.Close() }
