package points

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
)

// heldBytes is the most packed rows kept in memory. The rest go to a temporary file,
// so that memory follows the number of rows and not their width.
const heldBytes = 8 << 20

// A store is a list of byte strings. Once it is filled, it is safe for concurrent use.
type store struct {
	// ends holds where each string ends. The first spilled bytes are in file, and the rest in held.
	ends    []int64
	file    *os.File
	spilled int64
	held    []byte
}

func (s *store) size() int64 { return s.spilled + int64(len(s.held)) }

func (s *store) add(packed []byte) error {
	if len(s.held)+len(packed) > heldBytes {
		if err := s.spill(); err != nil {
			return fmt.Errorf("a large file of places is kept in a temporary file, which could not be written: %w", err)
		}
	}
	s.held = append(s.held, packed...)
	s.ends = append(s.ends, s.size())
	return nil
}

func (s *store) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "nearcount-*"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // Where an open file can be removed, even a crash then leaves nothing.
	}
	_, err = s.file.Write(s.held)
	s.spilled, s.held = s.size(), s.held[:0]
	return err
}

func (s *store) get(i int) ([]byte, error) {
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

func (s *store) close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

// A packed row is its id, then each field's column, tag and value.
const (
	tagNil = iota
	tagFalse
	tagTrue
	tagNumber
	tagText
)

func packText(packed []byte, text string) []byte {
	return append(binary.AppendUvarint(packed, uint64(len(text))), text...)
}

func unpackText(packed []byte) (text string, rest []byte) {
	length, n := binary.Uvarint(packed)
	return string(packed[n:][:length]), packed[n:][length:]
}

// packField takes a value that attribute returned.
func packField(packed []byte, column int, value any) []byte {
	packed = binary.AppendUvarint(packed, uint64(column))
	switch v := value.(type) {
	case bool:
		if v {
			return append(packed, tagTrue)
		}
		return append(packed, tagFalse)
	case float64:
		return binary.LittleEndian.AppendUint64(append(packed, tagNumber), math.Float64bits(v))
	case string:
		return packText(append(packed, tagText), v)
	}
	return append(packed, tagNil)
}

func unpackField(packed []byte) (column int, value any, rest []byte) {
	number, n := binary.Uvarint(packed)
	tag, rest := packed[n], packed[n+1:]
	switch tag {
	case tagFalse, tagTrue:
		value = tag == tagTrue
	case tagNumber:
		value, rest = math.Float64frombits(binary.LittleEndian.Uint64(rest)), rest[8:]
	case tagText:
		value, rest = unpackText(rest)
	}
	return int(number), value, rest
}
