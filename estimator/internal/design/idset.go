package design

import "hash/fnv"

// An idSet remembers ids by a 128-bit hash, so that it pins no strings and gives the collector nothing to scan.
type idSet map[[16]byte]struct{}

// add reports whether id is new.
func (s idSet) add(id string) bool {
	hash := fnv.New128a()
	_, _ = hash.Write([]byte(id)) // A hash's Write cannot fail.
	var key [16]byte
	hash.Sum(key[:0])
	before := len(s)
	s[key] = struct{}{}
	return len(s) > before
}
