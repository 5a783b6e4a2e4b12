package cli

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
)

func TestSampleWeightsAddUpToTheCount(t *testing.T) {
	b := newBench(t, 20, "")
	truth := byID(b.towns)
	for mode, wantRows := range map[string]int{"-n 50": 50, "-n 400": 400, "-n 50 --uniform": 50, "--all": 0} {
		o := b.outcome("sample --source towns.csv --k 5 --budget 250 --seed 1 --out s.csv --avg population " + mode)
		rows, total := b.places("s.csv"), 0.0
		for _, row := range rows {
			weight, _ := field.Number(row.Fields["weight"])
			if total += weight; weight <= 0 || row.Point != truth[row.ID].Point {
				t.Fatalf("%s: the row %+v is not a weighted town", mode, row)
			}
		}
		if count := o.Estimates[0].Value; math.Abs(total/count-1) > 1e-9 || len(byID(rows)) != *o.Written || wantRows > 0 && len(rows) != wantRows {
			t.Errorf("%s: %d rows weigh %v, and the count is %v", mode, len(rows), total, count)
		}

		// From the file alone, the mean is the same but for the thinning.
		var saved struct{ Estimates []sampling.Estimate }
		if err := json.Unmarshal([]byte(b.text("table estimate s.csv --avg population --json")), &saved); err != nil {
			t.Fatal(err)
		}
		count, mean := saved.Estimates[0], saved.Estimates[1]
		if count.Exact || !(mean.StdErr > 0) || mode == "--all" && math.Abs(mean.Value/o.Estimates[1].Value-1) > 1e-9 {
			t.Errorf("%s: the file gives %+v, and the run gave %+v", mode, saved, o.Estimates)
		}
	}
}

func TestSampleLargerThanTheRegionWarns(t *testing.T) {
	b := newBench(t, 200, "")
	o := b.outcome("sample --source towns.csv --k 200 --seed 1 -n 5000 --out s.csv")
	if *o.Written != len(b.towns) || len(o.Warnings) != 1 || o.Warnings[0].Code != "sample-short" {
		t.Errorf("wrote %d, with the warnings %v", *o.Written, o.Warnings)
	}
}
