package cache

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"pgregory.net/rapid"

	"github.com/nearcount/nearcount/oracle"
)

// awkward holds the answers that a text format would change. The fixture holds them too.
var awkward = []oracle.Answer{
	{},
	{Records: []oracle.Record{}, Doubts: []oracle.Doubt{}, Proved: math.Inf(1), Calls: 1},
	{
		Proved: math.Nextafter(1234.5, 0), Calls: 3, Total: 1 << 30,
		Doubts: []oracle.Doubt{{Code: "repeat-across-pages", Evidence: "id \"7\"\n"}},
		Records: []oracle.Record{
			{ID: "", Point: orb.Point{-180, math.Copysign(0, -1)}},
			{ID: "caf\xe9\x00", Point: orb.Point{0.1, math.SmallestNonzeroFloat64}, Fields: map[string]any{}},
			{ID: "007", Point: orb.Point{139.7, 35.7}, Fields: map[string]any{
				"number": 1.0, "text": "1", "yes": true, "no": false, "word": "true", "null": nil, "blank": "",
				"nan": math.NaN(), "huge": math.Inf(-1), "": "東京\xff",
			}},
		},
	},
}

// exactly prints an answer so that types, nil, NaN and the sign of zero all show.
func exactly(a oracle.Answer) string { return fmt.Sprintf("%#v", a) }

func TestAwkwardAnswersSurvive(t *testing.T) {
	for _, want := range awkward {
		encoded, err := encode(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(string(encoded)); err != nil || exactly(got) != exactly(want) {
			t.Errorf("got %s, %v\nwant %s", exactly(got), err, exactly(want))
		}
	}
}

// The answers are made by reflection, so a field added to Answer and not to the codec fails here.
func TestEveryFieldSurvives(t *testing.T) {
	value := rapid.OneOf(rapid.Just[any](nil), rapid.Bool().AsAny(), rapid.Float64().AsAny(), rapid.String().AsAny())
	answers := rapid.MakeCustom[oracle.Answer](rapid.MakeConfig{
		Types: map[reflect.Type]*rapid.Generator[any]{reflect.TypeFor[map[string]any](): rapid.MapOf(rapid.String(), value).AsAny()},
	})
	for seed := range 200 {
		want := answers.Example(seed)
		encoded, err := encode(want)
		if err != nil {
			t.Fatal(err)
		}
		want.Retries, want.Cached = 0, false
		if got, err := decode(string(encoded)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: got %s, %v\nwant %s", seed, exactly(got), err, exactly(want))
		}
	}
}

func TestFieldOfAnotherTypeIsRefused(t *testing.T) {
	_, err := encode(oracle.Answer{Records: []oracle.Record{{ID: "a", Fields: map[string]any{"seats": 4}}}})
	if err == nil || !strings.Contains(err.Error(), `field "seats" of record "a" is a int`) {
		t.Errorf("got %v", err)
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	encoded, _ := encode(awkward[2])
	for i := range encoded {
		encoded[i] ^= 4
		_, flipped := decode(string(encoded))
		encoded[i] ^= 4
		if _, cut := decode(string(encoded[:i])); !errors.Is(flipped, errDamaged) || !errors.Is(cut, errDamaged) {
			t.Fatalf("byte %d: flipped gives %v, cut gives %v", i, flipped, cut)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, a := range awkward {
		encoded, _ := encode(a)
		f.Add(encoded[:len(encoded)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		first, err := decode(string(body) + string(binary.LittleEndian.AppendUint32(nil, crc32.ChecksumIEEE(body))))
		if err != nil {
			return
		}
		encoded, err := encode(first)
		if second, again := decode(string(encoded)); err != nil || again != nil || exactly(first) != exactly(second) {
			t.Errorf("%s came back as %s (%v, %v)", exactly(first), exactly(second), err, again)
		}
	})
}
