package design

import "hash/fnv"

// An idSet numbers ids, and remembers them by a 128-bit hash, so that it pins no strings and gives the collector nothing to scan.
type idSet map[[16]byte]int32

// add returns an id's number, and reports whether it is new.
func (s idSet) add(id string) (number int32, isNew bool) {
	hash := fnv.New128a()
	_, _ = hash.Write([]byte(id)) // A hash's Write cannot fail.
	var key [16]byte
	hash.Sum(key[:0])
	number, known := s[key]
	if !known {
		number = int32(len(s))
		s[key] = number
	}
	return number, !known
}
