package figure

import (
	"math"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/sampling"
)

func TestCells(t *testing.T) {
	for want, e := range map[string]sampling.Estimate{
		"15,402|14,820 to 16,050|±4.0%": {Name: "count", Value: 15402, Low: 14820, High: 16050},
		"94|88 to 199|-6.4% +112%":      {Name: "count", Value: 94, Low: 88, High: 199},
		"94|94 to 100|-0% +6.4%":        {Name: "count", Value: 94, Low: 94, High: 100},
		"90|94 to 100|":                 {Name: "count", Value: 90, Low: 94, High: 100},
		"12|3 to 80|":                   {Name: "count", Value: 12, Low: 3, High: 80},
		"0|0 to 3|":                     {Name: "count", High: 3},
		"94|at least 88|":               {Name: "count", Value: 94, Low: 88, High: math.Inf(1)},
		"94|exact|":                     {Name: "count", Value: 94, Low: 94, High: 94, Exact: true},
		"-200|-220 to -180|±10%":        {Name: "sum(x)", Value: -200, Low: -220, High: -180},
		"5|5 to 5|":                     {Name: "median(x)", Value: 5, Low: 5, High: 5},
		"4.5|4.0 to 5.0|±11%":           {Name: "median(x)", Value: 4.5, Low: 4, High: 5},
		"12.345|exact|":                 {Name: "quantile(x:0.9)", Value: 12.345, Low: 12.345, High: 12.345, Exact: true},
		"7|at least 6|":                 {Name: "quantile(x:0.9)", Value: 7, Low: 6, High: math.Inf(1)},
		"25.0%|20.0% to 30.0%|":         {Name: "share(x)", Value: 0.25, Low: 0.2, High: 0.3},
	} {
		if got := strings.Join(Cells(e), "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
