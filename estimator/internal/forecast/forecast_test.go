package forecast

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/oracle"
)

func TestPriorKeepsItsMassAcrossTheAntimeridian(t *testing.T) {
	whole := cover.Box{West: 178, South: -18, East: 182, North: -15}
	m, all := townPrior([]Place{{orb.Point{179.999, -16.5}, 50000}, {orb.Point{-179, -17}, 20000}, {orb.Point{0, 0}, 1e6}}).crop(whole)
	var people func(b cover.Box, p *tilePrior, depth int) float64
	people = func(b cover.Box, p *tilePrior, depth int) (sum float64) {
		if parts, n := b.Parts(); depth > 0 {
			for _, part := range parts[:n] {
				sum += people(part, m.narrow(p, part), depth-1)
			}
		} else if d, g := m.densities(p, b), b.CellGrid(); d != nil {
			for i := range cover.Cells {
				sum += d[i].of(1) * g.Area(i)
			}
		}
		return sum
	}
	for _, depth := range []int{0, 3, 7} {
		if got := people(whole, all, depth); math.Abs(got/70000-1) > 0.01 {
			t.Errorf("at depth %d the tiles hold %v people, want 70000 within 1%%", depth, got)
		}
	}
}

func TestFastLog(t *testing.T) {
	for x := 1e-30; x < 1e30; x *= 1.37 {
		if math.Abs(FastLog(x)-math.Log(x)) > 0.001 {
			t.Fatalf("log %v is %v, want %v", x, FastLog(x), math.Log(x))
		}
	}
}

func TestWeightsMadeForOtherFeaturesAreRefused(t *testing.T) {
	n, err := Trained(oracle.NearestSearch)
	if err != nil {
		t.Fatal(err)
	}
	file, err := n.Encode()
	if err != nil || !bytes.Equal(file, nearestWeights) {
		t.Fatalf("the weights do not encode as they were read (%v)", err)
	}
	for name, changed := range map[string][]byte{
		"two features swapped": bytes.Replace(file, []byte("nearest-gap farthest-gap"), []byte("farthest-gap nearest-gap"), 1),
		"no header":            file[len(n.header())+1:],
		"cut short":            file[:len(file)-4],
	} {
		if _, err := decode(changed, NearestLayout); err == nil {
			t.Errorf("%s: the weights were accepted", name)
		}
	}
}

func TestEveryFeatureHasANameOfItsOwn(t *testing.T) {
	for _, layout := range []Layout{NearestLayout, CappedLayout} {
		if names := slices.Compact(slices.Sorted(slices.Values(layout.featureNames()))); len(names) != layout.Inputs || names[0] == "" {
			t.Errorf("%d features have the names %q", layout.Inputs, names)
		}
	}
}
