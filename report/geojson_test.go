package report

import (
	"bytes"
	"maps"
	"math"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func featuresOf(t *testing.T, in Input) []*geojson.Feature {
	t.Helper()
	var out bytes.Buffer
	if err := GeoJSON(&out, in); err != nil {
		t.Fatal(err)
	}
	return must(geojson.UnmarshalFeatureCollection(out.Bytes())).Features
}

func TestGeoJSONHasEveryLayerCutAtTheAntimeridian(t *testing.T) {
	const area = "179,-18,-179,-16"
	for _, in := range []Input{study(t, area, estimator.Adaptive), study(t, area, estimator.Voronoi), studyThrough(t, oracle.BoxSearch, area, estimator.Adaptive)} {
		method := in.Result.Method
		got, m := map[string]int{}, in.Result.Map
		for _, f := range featuresOf(t, in) {
			got[f.Properties.MustString("layer")]++
			polygons, _ := f.Geometry.(orb.MultiPolygon)
			for _, polygon := range polygons {
				if b := polygon.Bound(); b.Min[0] < -180 || b.Max[0] > 180 || b.Max[0]-b.Min[0] > 5 {
					t.Fatalf("%s: a polygon spans %v", method, b)
				}
			}
		}
		want := map[string]int{"region": 1, "record": len(in.Result.Records), "disc": len(m.Discs), "box": len(m.Boxes), "tile": len(m.Tiles), "cell": len(m.Cells), "uncovered": len(m.Uncovered)}
		want["density"] = len(newDensityGrid(in).filled())
		maps.DeleteFunc(want, func(_ string, n int) bool { return n == 0 })
		if !maps.Equal(got, want) || got["tile"]+got["cell"] == 0 || got["disc"]+got["box"] == 0 {
			t.Errorf("%s: got %v, want %v", method, got, want)
		}
	}
}

func TestGeoJSONDiscsHaveTheirArea(t *testing.T) {
	in := withMarkup()
	in.Result.Map = &estimator.Map{}
	for _, centre := range []orb.Point{{10, 50}, {180, -17}, {30, 89}, {0, -90}} {
		for _, radius := range []float64{0, 30, 2e5, 1.5e7, math.Inf(1)} {
			in.Result.Map.Discs = append(in.Result.Map.Discs, estimator.Disc{Centre: centre, Radius: radius})
		}
	}
	all := featuresOf(t, in)[1:]
	for i, disc := range in.Result.Map.Discs {
		if disc.Radius == 0 {
			if all[i].Geometry != nil {
				t.Errorf("%v has a shape", disc)
			}
			continue
		}
		if share := must(region.FromGeometry(all[i].Geometry)).Area() / sphere.DiscArea(disc.Radius); math.Abs(share-1) > 0.005 {
			t.Errorf("%v has %v of its area", disc, share)
		}
	}
}

func TestGeoJSONKeepsFieldsWithReservedNames(t *testing.T) {
	in := withMarkup()
	in.Result.Records[0].Fields = map[string]any{"weight": 70.0, "field_weight": "kg", "layer": "top", "odd": math.NaN()}
	in.Result.Records[0].Weight = 2
	p := featuresOf(t, in)[1].Properties
	if p["weight"] != 2.0 || p["field_field_weight"] != 70.0 || p["field_weight"] != "kg" || p["layer"] != "record" || p["field_layer"] != "top" || p["odd"] != nil {
		t.Error(p)
	}
}
