package studies

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newShelf(t *testing.T) Shelf {
	store := must(cache.Open(filepath.Join(t.TempDir(), "cache.db")))
	t.Cleanup(func() { _ = store.Close() })
	limits := oracle.Limits{K: 1, Price: 0.5, Currency: "EUR"}
	empty := oracle.Func(limits, func(context.Context, oracle.Shape) (oracle.Answer, error) { return oracle.Answer{}, nil })
	must(store.Wrap(empty, cache.Options{}).Nearest(t.Context(), orb.Point{}))
	return Shelf{Store: store, SourceID: cache.SourceID("", limits), Limits: limits}
}

func question(name string, options estimator.Options) Question {
	return NewQuestion(must(region.Parse(name)), name, options, false)
}

// someBaseline returns one that has been encoded before. It encodes itself, which the estimator's tests check.
func someBaseline(t *testing.T) *estimator.Baseline {
	one := must(oracle.NewMemory([]oracle.Record{{ID: "a", Point: orb.Point{4, 51}}}, oracle.Limits{K: 5}))
	result, again := must(estimator.Crawl(t.Context(), one, must(region.Box(3, 50, 5, 52)), estimator.Options{NoPrior: true})), &estimator.Baseline{}
	if err := again.UnmarshalBinary(must(result.Baseline.MarshalBinary())); err != nil {
		t.Fatal(err)
	}
	return again
}

// fill gives every part of a value a content of its own.
func fill(t *testing.T, v reflect.Value, next *int) {
	*next++
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[map[string]any]():
		v.Set(reflect.ValueOf(map[string]any{"blank": nil, "number": math.Inf(1)}))
	case v.Type() == reflect.TypeFor[estimator.Baseline]():
		v.Set(reflect.ValueOf(*someBaseline(t)))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if !v.Field(i).CanSet() {
				t.Fatalf("%s has a field that is not exported, and so is not stored", v.Type())
			}
			fill(t, v.Field(i), next)
		}
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(t, v.Elem(), next)
	case kind == reflect.Slice || kind == reflect.Array:
		if kind == reflect.Slice {
			v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		}
		for i := range v.Len() {
			fill(t, v.Index(i), next)
		}
	case kind == reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(t, key, next)
		fill(t, value, next)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString(fmt.Sprint(*next))
	case v.CanFloat():
		v.SetFloat(1 / float64(*next))
	case v.CanInt() || v.CanUint():
		v.Set(reflect.ValueOf(*next%100 + 1).Convert(v.Type()))
	default:
		t.Fatalf("a %s cannot be stored", v.Type())
	}
}

// The result is made by reflection, so a field that is added and not stored fails here.
func TestEveryPartOfAResultSurvives(t *testing.T) {
	shelf, q := newShelf(t), question("Belgium", estimator.Options{})
	var want estimator.Result
	fill(t, reflect.ValueOf(&want).Elem(), new(int))
	want.Estimates[0].High = math.Inf(1)
	if err := shelf.Save(q, "Belgium", time.Now(), &want); err != nil {
		t.Fatal(err)
	}
	got := must(shelf.Read(must(shelf.Of(q.Ground))[0]))
	want.CacheHits, want.Retries, want.Cost = want.Calls, 0, &estimator.Cost{Total: float64(want.Calls) / 2, Currency: "EUR"}
	if !reflect.DeepEqual(*got, want) {
		t.Errorf("got  %+v\nwant %+v", *got, want)
	}
}

func TestAStudyIsFoundByItsRegionsShapeWhileItsAnswersLast(t *testing.T) {
	shelf := newShelf(t)
	for _, name := range []string{"0,0,2,2", "Belgium"} {
		if err := shelf.Save(question(name, estimator.Options{}), name, time.Now().Add(-time.Hour), &estimator.Result{}); err != nil {
			t.Fatal(err)
		}
	}
	redrawn := Ground{Shape: "other", Place: "belgium"}
	for ground, want := range map[Ground]int{
		question("POLYGON((0 0,2 0,2 2,0 2,0 0))", estimator.Options{}).Ground: 1,
		question("POLYGON((0 0,2 0,2 2,0 0))", estimator.Options{}).Ground:     0,
		question("0,0,2,2.001", estimator.Options{}).Ground:                    0,
		redrawn: 1,
	} {
		if found := must(shelf.Of(ground)); len(found) != want {
			t.Errorf("%+v has %d studies, want %d", ground, len(found), want)
		}
	}
	shelf.MaxAge = time.Minute
	if found := must(shelf.Of(redrawn)); len(found) > 0 {
		t.Errorf("an expired study is found: %+v", found)
	}
}

// Stored studies are found by this text, so it must never change.
func TestQuestionKeepsItsForm(t *testing.T) {
	q := question("0,0,1,1", estimator.Options{
		Budget: 30, Confidence: 0.9, Precision: 0.05, Sum: []string{"a"}, Avg: []string{"b"}, Share: []string{"c>1"}, Where: "d>1", GroupBy: "e",
		Prior: []estimator.PriorPoint{{Point: orb.Point{1, 2}, Weight: 3}}, Zones: []region.Zone{{Name: "z", Region: must(region.Box(0, 0, 1, 1))}},
	})
	const want = `{"ground":{"shape":"0.000000,0.000000,1.000000,1.000000 1.236372e+10"},` +
		`"design":{"method":"auto","budget":30,"precision":0.05,"prior":"35cd4ab4b471dde4"},` +
		`"measures":{"sum":["a"],"avg":["b"],"share":["c\u003e1"],"where":"d\u003e1","group_by":"e","zones":"8b44d3db18722886","confidence":0.9}}`
	if got := string(must(json.Marshal(q))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
