package cache

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// Answers are stored in a binary form, because JSON has no infinity and
// changes text that is not UTF-8, and gob cannot tell an empty list from none.
//
//	answer  proved:float calls:int total:int list(doubt) list(record) [searched:shape] crc32
//	doubt   code:text evidence:text
//	record  id:text lon:float lat:float list(field)
//	field   name:text kind:byte [text | float]
//	shape   form:int lon:float lat:float radius:float west:float south:float east:float north:float
//
// A float is 8 bytes, little-endian. An int is a zigzag varint. Text is an int
// length and its bytes. A list is an int length, -1 for nil, and its items.
// The shape is left out if it is unset, as it is in every answer of format 1.
const (
	kindNil byte = iota
	kindFalse
	kindTrue
	kindFloat
	kindText
)

var errDamaged = errors.New("the stored answer is damaged")

func encode(a oracle.Answer) ([]byte, error) {
	e := make(encoder, 0, 64+96*len(a.Records))
	e.float(a.Proved)
	e.int(a.Calls)
	e.int(a.Total)
	e.length(len(a.Doubts), a.Doubts == nil)
	for _, doubt := range a.Doubts {
		e.text(doubt.Code)
		e.text(doubt.Evidence)
	}
	e.length(len(a.Records), a.Records == nil)
	var names []string
	for _, r := range a.Records {
		e.text(r.ID)
		e.float(r.Point[0])
		e.float(r.Point[1])
		e.length(len(r.Fields), r.Fields == nil)
		names = slices.AppendSeq(names[:0], maps.Keys(r.Fields))
		slices.Sort(names)
		for _, name := range names {
			e.text(name)
			if !e.value(r.Fields[name]) {
				return nil, fmt.Errorf("field %q of record %q is a %T, not a string, float64 or bool", name, r.ID, r.Fields[name])
			}
		}
	}
	if a.Searched != (oracle.Shape{}) {
		e.shape(a.Searched)
	}
	return seal(e), nil
}

// seal adds a checksum to data.
func seal(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// unseal takes the checksum off again.
func unseal(sealed string) (string, error) {
	end := len(sealed) - crc32.Size
	raw := []byte(sealed)
	if end < 0 || crc32.ChecksumIEEE(raw[:end]) != binary.LittleEndian.Uint32(raw[end:]) {
		return "", errDamaged
	}
	return sealed[:end], nil
}

type encoder []byte

func (e *encoder) int(n int)       { *e = binary.AppendVarint(*e, int64(n)) }
func (e *encoder) float(x float64) { *e = binary.LittleEndian.AppendUint64(*e, math.Float64bits(x)) }

func (e *encoder) text(s string) {
	e.int(len(s))
	*e = append(*e, s...)
}

func (e *encoder) length(n int, isNil bool) {
	if isNil {
		n = -1
	}
	e.int(n)
}

func (e *encoder) shape(s oracle.Shape) {
	e.int(int(s.Form))
	for _, x := range []float64{s.Centre[0], s.Centre[1], s.Radius, s.Bound.Min[0], s.Bound.Min[1], s.Bound.Max[0], s.Bound.Max[1]} {
		e.float(x)
	}
}

func (e *encoder) value(v any) (ok bool) {
	switch v := v.(type) {
	case nil:
		*e = append(*e, kindNil)
	case bool:
		if v {
			*e = append(*e, kindTrue)
		} else {
			*e = append(*e, kindFalse)
		}
	case float64:
		*e = append(*e, kindFloat)
		e.float(v)
	case string:
		*e = append(*e, kindText)
		e.text(v)
	default:
		return false
	}
	return true
}

// decode takes a string so that the answer's texts can be slices of it.
func decode(encoded string) (oracle.Answer, error) {
	body, err := unseal(encoded)
	if err != nil {
		return oracle.Answer{}, err
	}
	d := decoder{rest: body}
	a := oracle.Answer{Proved: d.float(), Calls: d.int(), Total: d.int()}
	if n := d.length(2); n >= 0 {
		a.Doubts = make([]oracle.Doubt, n)
	}
	for i := range a.Doubts {
		a.Doubts[i] = oracle.Doubt{Code: d.text(), Evidence: d.text()}
	}
	if n := d.length(18); n >= 0 {
		a.Records = make([]oracle.Record, n)
	}
	for i := range a.Records {
		a.Records[i] = oracle.Record{ID: d.text(), Point: d.point(), Fields: d.fields()}
	}
	if d.rest != "" {
		a.Searched = d.shape()
	}
	if d.failed || d.rest != "" {
		return oracle.Answer{}, errDamaged
	}
	return a, nil
}

// A decoder gives zero values once it has failed.
type decoder struct {
	rest   string
	failed bool
}

func (d *decoder) fail() { *d = decoder{failed: true} }

func (d *decoder) take(n int) string {
	if n < 0 || n > len(d.rest) {
		d.fail()
		return ""
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) int() int {
	n, size := binary.Varint([]byte(d.rest[:min(len(d.rest), binary.MaxVarintLen64)]))
	if size <= 0 {
		d.fail()
	}
	d.take(size)
	return int(n)
}

func (d *decoder) float() float64 {
	var bits [8]byte
	copy(bits[:], d.take(len(bits)))
	return math.Float64frombits(binary.LittleEndian.Uint64(bits[:]))
}

func (d *decoder) text() string { return d.take(d.int()) }

func (d *decoder) point() orb.Point { return orb.Point{d.float(), d.float()} }

func (d *decoder) shape() oracle.Shape {
	s := oracle.Shape{Form: oracle.Form(d.int()), Centre: d.point(), Radius: d.float(), Bound: orb.Bound{Min: d.point(), Max: d.point()}}
	if s == (oracle.Shape{}) {
		d.fail()
	}
	return s
}

// length refuses more items than the bytes left could hold, so damage cannot cause a huge allocation.
func (d *decoder) length(leastBytesEach int) int {
	n := d.int()
	if n < -1 || n > len(d.rest)/leastBytesEach {
		d.fail()
		return -1
	}
	return n
}

func (d *decoder) fields() map[string]any {
	n := d.length(2)
	if n < 0 {
		return nil
	}
	fields := make(map[string]any, n)
	for range n {
		name, kind := d.text(), d.take(1)
		if d.failed {
			break
		}
		switch kind[0] {
		case kindNil:
			fields[name] = nil
		case kindFalse, kindTrue:
			fields[name] = kind[0] == kindTrue
		case kindFloat:
			fields[name] = d.float()
		case kindText:
			fields[name] = d.text()
		default:
			d.fail()
		}
	}
	return fields
}
