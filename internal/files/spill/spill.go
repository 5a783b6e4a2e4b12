// Package spill holds rows in a compact form, and the bulk of them in a temporary file.
package spill

import (
	"fmt"
	"os"
)

// HeldBytes is the most packed rows kept in memory. The rest go to a temporary file,
// so that memory follows the number of rows and not their width.
const HeldBytes = 8 << 20

// A List holds byte strings. Once it is filled, it is safe for concurrent use.
type List struct {
	// ends holds where each string ends. The first spilled bytes are in file, and the rest in held.
	ends    []int64
	file    *os.File
	spilled int64
	held    []byte
}

// Size is the length of all the strings together.
func (s *List) Size() int64 { return s.spilled + int64(len(s.held)) }

// Add copies a string to the end of the list.
func (s *List) Add(packed []byte) error {
	if len(s.held)+len(packed) > HeldBytes {
		if err := s.spill(); err != nil {
			return fmt.Errorf("so many records are kept in a temporary file, which could not be written: %w", err)
		}
	}
	s.held = append(s.held, packed...)
	s.ends = append(s.ends, s.Size())
	return nil
}

func (s *List) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "nearcount-*"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // Where an open file can be removed, even a crash then leaves nothing.
	}
	_, err = s.file.Write(s.held)
	s.spilled, s.held = s.Size(), s.held[:0]
	return err
}

// Get returns the string at an index, which holds until the next Add.
func (s *List) Get(i int) ([]byte, error) {
	start, end := int64(0), s.ends[i]
	if i > 0 {
		start = s.ends[i-1]
	}
	if start >= s.spilled {
		return s.held[start-s.spilled : end-s.spilled], nil
	}
	packed := make([]byte, end-start)
	_, err := s.file.ReadAt(packed, start)
	return packed, err
}

// Close releases the temporary file.
func (s *List) Close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
