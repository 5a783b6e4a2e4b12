package bptree_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/nearcount/nearcount/bptree"
)

// update opens or creates a bbolt file and commits each step on its own.
func update(tb testing.TB, path string, pageSize int, steps ...func(*bbolt.Tx)) {
	tb.Helper()
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{PageSize: pageSize, NoSync: true, NoGrowSync: true})
	must(tb, err)
	for _, step := range steps {
		must(tb, db.Update(func(tx *bbolt.Tx) error {
			step(tx)
			return nil
		}))
	}
	must(tb, db.Close())
}

// bucket returns a nested bucket, which it creates if need be.
func bucket(tb testing.TB, tx *bbolt.Tx, path ...string) *bbolt.Bucket {
	b, err := tx.CreateBucketIfNotExists([]byte(path[0]))
	for _, name := range path[1:] {
		must(tb, err)
		b, err = b.CreateBucketIfNotExists([]byte(name))
	}
	must(tb, err)
	return b
}

func boltKey(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }

func TestRowsEqualBbolts(t *testing.T) {
	buckets := map[string][]string{"big": {"big"}, "big/inline": {"big", "inline"}, "empty": {"empty"}, "a/b/c": {"a/b", "c"}, "a/b": {"a/b"}}
	for pageSize := 512; pageSize <= 65536; pageSize *= 2 {
		path, want := filepath.Join(t.TempDir(), "bolt"), map[string][]string{}
		update(t, path, pageSize, func(tx *bbolt.Tx) {
			for i := range 3000 {
				key, value := boltKey(i), bytes.Repeat([]byte{byte(i)}, i%70)
				if i%500 == 1 {
					key, value = append(key, make([]byte, 3000)...), bytes.Repeat(fmt.Append(nil, i), pageSize)
				}
				must(t, bucket(t, tx, "big").Put(key, value))
				bucket(t, tx, fmt.Sprint("filler", i%200))
			}
			must(t, bucket(t, tx, "big", "inline").Put([]byte("k"), []byte("v")))
			must(t, bucket(t, tx, "a/b", "c").Put([]byte("one page"), make([]byte, pageSize/2)))
		}, func(tx *bbolt.Tx) {
			for i := range 3000 {
				if i%3 > 0 || i/500 == 2 {
					must(t, bucket(t, tx, "big").Delete(boltKey(i)))
				}
			}
			for name, path := range buckets {
				b := bucket(t, tx, path...)
				must(t, b.ForEach(func(key, value []byte) error {
					if b.Bucket(key) == nil {
						want[name] = append(want[name], spell([]any{key, value}))
					}
					return nil
				}))
			}
		})
		for name := range buckets {
			_, got := allRows(t, path, name)
			slices.Sort(want[name])
			sameRows(t, got, want[name])
		}
		for _, name := range []string{"nope", "big/nope", "", string(boltKey(0))} {
			_, err := bptree.Open(t.Context(), path, name, bptree.Access{})
			wantInputError(t, err, `the file has "a/b"`)
		}
	}
}

// orders returns a bucket t of JSON values, which are long in runs.
func orders(tb testing.TB, rows int, key func(int) []byte) string {
	path := filepath.Join(tb.TempDir(), "bolt")
	update(tb, path, 1024, func(tx *bbolt.Tx) {
		b := bucket(tb, tx, "t")
		for i := range rows {
			must(tb, b.Put(key(i), fmt.Appendf(nil, `{"price":%d,"to":{"zone":%d}}%*s`, i%10, i%2, i/50*7919%13/11*300, "")))
		}
	})
	return path
}

func TestJSONValues(t *testing.T) {
	path := orders(t, 100, boltKey)
	result, _, err := estimate(t, path, 0, bptree.Options{Sum: []string{"price", "value.price", "key_size"}, Where: "to.zone == 1"})
	must(t, err)
	for i, want := range []float64{50, 250, 250, 400} {
		if e := result.Estimates[i]; e.Value != want {
			t.Errorf("%s = %v, want %v", e.Name, e.Value, want)
		}
	}
	_, _, err = estimate(t, path, 0, bptree.Options{Sum: []string{"cost"}})
	wantInputError(t, err, `"price"`)
}

func TestNumberedKeysSharpenTheCount(t *testing.T) {
	for name, key := range map[string]func(int) []byte{"binary": boltKey, "text": func(i int) []byte { return fmt.Appendf(nil, "order:%07d", i) }} {
		path := orders(t, 20_000, key)
		ours, _ := measure(t, path, bptree.Options{}, []float64{20_000}, 300, 100)
		plain, _ := measure(t, path, bptree.Options{Walk: bptree.Weighted}, []float64{20_000}, 300, 100)
		check(t, name, append(ours, plain...))
		if ours[0].rmse() > plain[0].rmse()/2 {
			t.Errorf("%s keys: the RMSE is %.3f, and the weighted walk's %.3f", name, ours[0].rmse(), plain[0].rmse())
		}
	}
}

func TestTornMetaPageFallsBackToTheOlder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bolt")
	put := func(i int) func(*bbolt.Tx) {
		return func(tx *bbolt.Tx) { must(t, bucket(t, tx, "t").Put(boltKey(i), []byte("v"))) }
	}
	update(t, path, 4096, put(1), put(2))
	sound, err := os.ReadFile(path)
	must(t, err)
	var counts []int
	for page := range 2 {
		torn := bytes.Clone(sound)
		torn[page*4096+40]++
		_, rows := allRows(t, write(t, torn), "")
		counts = append(counts, len(rows))
	}
	if slices.Sort(counts); !slices.Equal(counts, []int{1, 2}) {
		t.Errorf("got %v rows, want 1 from the older meta page and 2 from the newer", counts)
	}
}

func TestBboltWriterIsRefused(t *testing.T) {
	path := orders(t, 1, boltKey)
	update(t, path, 0, func(*bbolt.Tx) {
		_, err := bptree.Open(t.Context(), path, "t", bptree.Access{})
		wantInputError(t, err, "open for writing")
	})
}

func TestFirstMetaPageMayBeLost(t *testing.T) {
	for _, pageSize := range []int{1024, 4096, 16384, 1 << 17} {
		path := filepath.Join(t.TempDir(), "bolt")
		// The second commit goes to the second meta page.
		update(t, path, pageSize, func(tx *bbolt.Tx) { bucket(t, tx, "t") }, func(tx *bbolt.Tx) {
			for i := range 300 {
				must(t, bucket(t, tx, "t").Put(boltKey(i), nil))
			}
		})
		sound := contents(t, path)
		for name, damage := range map[string]func(page []byte){
			"zeroed":    func(page []byte) { clear(page) },
			"page size": func(page []byte) { page[25] ^= 0xff },
		} {
			data := bytes.Clone(sound)
			damage(data[:pageSize])
			must(t, os.WriteFile(path, data, 0o600))
			for _, location := range []string{path, serve(t, path).URL} {
				if result, _, err := estimate(t, location, 100, bptree.Options{}); err != nil || result.Estimates[0].Value != 300 {
					t.Errorf("%s, with pages of %d: got %v, %v", name, pageSize, result, err)
				}
			}
		}
	}
}
