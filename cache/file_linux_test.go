package cache

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
)

// ordinaryCopy returns a copy of the first fixture, in a folder of its own. As file
// modes do not bind root, the rest of the test then runs as an ordinary user.
func ordinaryCopy(t *testing.T) (path string, content []byte) {
	content = mustRead(t, "testdata/v1.db")
	if os.Geteuid() == 0 {
		const nobody = 65534
		if err := syscall.Setresuid(nobody, nobody, 0); err != nil {
			t.Skip("cannot become an ordinary user: ", err)
		}
		t.Cleanup(func() { _ = syscall.Setresuid(0, 0, 0) })
	}
	path = filepath.Join(t.TempDir(), "cache.db")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path, content
}

func TestReadOnlyCacheIsReplayedAndLeftAsItWas(t *testing.T) {
	path, content := ordinaryCopy(t)
	folder := filepath.Dir(path)
	for _, modes := range [][2]os.FileMode{{0o400, 0o500}, {0o600, 0o500}, {0o400, 0o700}} {
		if err := errors.Join(os.Chmod(path, modes[0]), os.Chmod(folder, modes[1])); err != nil {
			t.Fatal(err)
		}
		store, paid := mustOpen(t, path), &service{}
		mustAsk(t, store.Wrap(paid, Options{Source: "awkward", Offline: true}), 1)
		if _, err := store.Wrap(paid, Options{}).Nearest(t.Context(), pointAt(2).Centre); !fault.IsInput(err) || paid.calls.Load() > 0 {
			t.Errorf("modes %o: paid for %d answers that could not be stored (%v)", modes, paid.calls.Load(), err)
		}
		_ = store.Close()
		if files, _ := os.ReadDir(folder); len(files) != 1 || !bytes.Equal(mustRead(t, path), content) {
			t.Errorf("modes %o: the file changed, or the folder holds %v", modes, files)
		}
	}
}

func TestReadOnlySideFilesDoNotBlockARun(t *testing.T) {
	path, _ := ordinaryCopy(t)
	if err := errors.Join(os.WriteFile(path+"-shm", make([]byte, 1<<15), 0o400), os.WriteFile(path+"-wal", nil, 0o400)); err != nil {
		t.Fatal(err)
	}
	mustAsk(t, mustOpen(t, path).Wrap(&service{}, Options{}), 1)
}
