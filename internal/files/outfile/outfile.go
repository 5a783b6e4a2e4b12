// Package outfile writes a result file whole or not at all.
package outfile

import (
	"bufio"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
)

// Check returns an input error if Write could not create path, or if path is
// one of the other files that the command uses. It leaves nothing behind.
// Call it before any work that costs money or time.
func Check(path string, others ...string) error {
	if path == "" {
		return fault.Inputf("the name of the output file is empty")
	}
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir(), os.IsPathSeparator(path[len(path)-1]):
		return fault.Inputf("cannot write %s: it names a folder, not a file", path)
	case err == nil && !info.Mode().IsRegular():
		return nil
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fault.Input(cannotWrite(path, err))
	}
	for _, other := range others {
		if other != "" && sameFile(path, other) {
			return fault.Inputf("cannot write %s: the command uses that file for something else", path)
		}
	}
	if err == nil {
		if stdout, err := os.Stdout.Stat(); err == nil && os.SameFile(info, stdout) {
			return fault.Inputf("cannot write %s: standard output goes to that file", path)
		}
		// A rename would replace even a file that its owner has protected.
		existing, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return fault.Input(cannotWrite(path, err))
		}
		_ = existing.Close()
	}
	draft, err := createDraft(resolve(path))
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Inputf("cannot write %s: the folder %s does not exist", path, filepath.Dir(path))
	}
	if err != nil {
		return fault.Input(cannotWrite(path, err))
	}
	return errors.Join(draft.Close(), os.Remove(draft.Name()))
}

// Write replaces path with what fill writes, gzipped if path ends in ".gz".
// If anything fails, what was at path stays. A device or pipe is written directly.
func Write(path string, fill func(io.Writer) error) error {
	zipped := strings.EqualFold(filepath.Ext(path), ".gz")
	old, statErr := os.Stat(path)
	if statErr == nil && !old.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return cannotWrite(path, err)
		}
		return cannotWrite(path, errors.Join(pour(file, zipped, fill), file.Close()))
	}

	target := resolve(path)
	draft, err := createDraft(target)
	if err != nil {
		return cannotWrite(path, err)
	}
	if statErr == nil {
		_ = draft.Chmod(old.Mode().Perm()) // Some file systems have no modes.
	}
	if err = pour(draft, zipped, fill); err == nil {
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(draft.Name(), target)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
	}
	return cannotWrite(path, err)
}

func pour(w io.Writer, zipped bool, fill func(io.Writer) error) error {
	finish := func() error { return nil }
	if zipped {
		zipper := gzip.NewWriter(w)
		w, finish = zipper, zipper.Close
	}
	buffer := bufio.NewWriterSize(w, 1<<16)
	if err := fill(buffer); err != nil {
		return err
	}
	if err := buffer.Flush(); err != nil {
		return err
	}
	return finish()
}

// createDraft opens a new file beside target. Unlike os.CreateTemp it obeys the umask.
func createDraft(target string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(target), ".nearcount-"+rand.Text()+".tmp")
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// resolve follows symbolic links, so that a link is written through and not replaced.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// sameFile works for files that do not exist yet, too.
func sameFile(a, b string) bool {
	same := func(a, b string) bool {
		infoA, errA := os.Stat(a)
		infoB, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// cannotWrite names path in place of the draft, which means nothing to the user.
func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && (pathErr.Path == path || strings.HasSuffix(pathErr.Path, ".tmp")) {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
