package bptree_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/bptree"
)

// The writer is a process of its own, since a process does not see its own locks.
const writerFile, writerScript = "NEARCOUNT_TEST_WRITER_FILE", "NEARCOUNT_TEST_WRITER_SCRIPT"

// hold runs a script in another process, which keeps its connection open until release.
func hold(t *testing.T, path, script string) (release func()) {
	writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestOpenTransactionWithNoJournal$")
	writer.Env = append(os.Environ(), writerFile+"="+path, writerScript+"="+script)
	input, err := writer.StdinPipe()
	must(t, err)
	output, err := writer.StdoutPipe()
	must(t, err)
	must(t, writer.Start())
	if line, _ := bufio.NewReader(output).ReadString('\n'); line != "holding\n" {
		t.Fatalf("the writer said %q", line)
	}
	return func() {
		must(t, input.Close())
		must(t, writer.Wait())
	}
}

func TestOpenTransactionWithNoJournal(t *testing.T) {
	if path := os.Getenv(writerFile); path != "" {
		_, err := connect(t, path).Exec(os.Getenv(writerScript))
		must(t, err)
		fmt.Println("holding")
		_, err = io.Copy(io.Discard, os.Stdin)
		must(t, err)
		return
	}
	const spill = "; PRAGMA cache_size = 2; BEGIN; UPDATE t SET n = 2"
	for script, refused := range map[string]bool{
		"PRAGMA journal_mode = MEMORY" + spill:                               true,
		"PRAGMA journal_mode = OFF" + spill:                                  true,
		"PRAGMA journal_mode = MEMORY; BEGIN; UPDATE t SET n = 2":            false, // It is all still in the writer's memory.
		"PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL" + spill: false,
	} {
		path := create(t, "CREATE TABLE t(n, pad); INSERT INTO t SELECT 1, zeroblob(300) FROM "+series(900))
		release := hold(t, path, script)
		result, _, err := estimate(t, path, 500, bptree.Options{Sum: []string{"n"}})
		release()
		if refused {
			wantInputError(t, err, "not committed")
		} else if err != nil || result.Estimates[1].Value != 900 {
			t.Errorf("%s: got %v, %v", script, result, err)
		}
	}
}

// servedByQuery serves the folder of a file under many kinds of address.
func servedByQuery(t *testing.T, path string) string {
	server := serve(t, path)
	server.intercept = func(w http.ResponseWriter, r *http.Request, _ int64) bool {
		switch r.URL.Path {
		case "/get.php":
			http.ServeFile(w, r, filepath.Join(filepath.Dir(path), filepath.Base(r.FormValue("which"))))
		case "/latest":
			http.Redirect(w, r, "/"+filepath.Base(path), http.StatusFound)
		case "/item", "/always", "/always-wal":
			http.ServeFile(w, r, path)
		default:
			return false
		}
		return true
	}
	return strings.TrimSuffix(server.URL, filepath.Base(path))
}

var addressesOfTestDB = []string{"test.db", "test.db?sig=abc", "get.php?v=2&which=data%2Ftest.db&sig=abc", "latest"}

func TestRemoteLogIsFoundWhereverTheFileIsNamed(t *testing.T) {
	path := create(t, "PRAGMA journal_mode = WAL; CREATE TABLE t(x)")
	db, root := connect(t, path), servedByQuery(t, path)
	_, err := db.Exec("INSERT INTO t VALUES (1)")
	must(t, err)
	for _, address := range addressesOfTestDB {
		_, _, err := estimate(t, root+address, 100, bptree.Options{})
		wantInputError(t, err, "wal_checkpoint")
	}
	for _, address := range []string{"item?id=7", "always"} {
		result, _, err := estimate(t, root+address, 100, bptree.Options{})
		must(t, err)
		wantWarnings(t, result.Warnings, "wal-unknown")
	}
	must(t, db.Close())
	for _, address := range addressesOfTestDB {
		result, _, err := estimate(t, root+address, 100, bptree.Options{})
		must(t, err)
		wantWarnings(t, result.Warnings)
	}
}

func TestRemoteHotJournalIsRefused(t *testing.T) {
	path := create(t, "CREATE TABLE t(n, pad); INSERT INTO t SELECT 1, zeroblob(300) FROM "+series(900))
	db, root := connect(t, path), servedByQuery(t, path)
	_, err := db.Exec("PRAGMA journal_mode = PERSIST; PRAGMA cache_size = 2; BEGIN; UPDATE t SET n = 2")
	must(t, err)
	for _, address := range addressesOfTestDB {
		_, _, err := estimate(t, root+address, 500, bptree.Options{})
		wantInputError(t, err, "-journal")
	}
	// The journal stays, with its header zeroed.
	_, err = db.Exec("ROLLBACK")
	must(t, err)
	for _, address := range append(addressesOfTestDB, "always") {
		result, _, err := estimate(t, root+address, 500, bptree.Options{Sum: []string{"n"}})
		if err != nil || result.Estimates[1].Value != 900 || len(result.Warnings) > 0 {
			t.Errorf("%s: got %v, %v", address, result, err)
		}
	}
}
