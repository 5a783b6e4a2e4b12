package spill

import (
	"encoding/binary"
	"math"
	"strings"
)

// A packed field is its column, a tag and its value.
const (
	tagNil = iota
	tagFalse
	tagTrue
	tagNumber
	tagText
)

// Columns numbers the names of fields, in the order first met. The zero value is empty.
type Columns struct {
	Names   []string
	numbers map[string]int
}

// Number returns a name's index in Names, which it joins if it is new.
func (c *Columns) Number(name string) int {
	number, ok := c.numbers[name]
	if !ok {
		if c.numbers == nil {
			c.numbers = map[string]int{}
		}
		number = len(c.Names)
		c.numbers[name], c.Names = number, append(c.Names, strings.Clone(name))
	}
	return number
}

// PackText appends a text with its length.
func PackText(packed []byte, text string) []byte {
	return append(binary.AppendUvarint(packed, uint64(len(text))), text...)
}

// UnpackText undoes PackText.
func UnpackText(packed []byte) (text string, rest []byte) {
	length, n := binary.Uvarint(packed)
	return string(packed[n:][:length]), packed[n:][length:]
}

// PackField appends a value, which is a string, a float64, a bool or nil.
func PackField(packed []byte, column int, value any) []byte {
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
		return PackText(append(packed, tagText), v)
	}
	return append(packed, tagNil)
}

// UnpackField undoes PackField.
func UnpackField(packed []byte) (column int, value any, rest []byte) {
	number, n := binary.Uvarint(packed)
	tag, rest := packed[n], packed[n+1:]
	switch tag {
	case tagFalse, tagTrue:
		value = tag == tagTrue
	case tagNumber:
		value, rest = math.Float64frombits(binary.LittleEndian.Uint64(rest)), rest[8:]
	case tagText:
		value, rest = UnpackText(rest)
	}
	return int(number), value, rest
}
