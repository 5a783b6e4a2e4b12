package experiments

import "testing"

func TestTheSeedsTakeTheWorldsInTurn(t *testing.T) {
	const towns = `generate: peaks, records: 300, region: "10,40,11,41", town_count: 3, town_width: 2km, profile: flat`
	scores, _ := runText(t, t.TempDir(), `
seeds: 10..13
data:
  both:   {`+towns+`, seed: 5, worlds: 2}
  first:  {`+towns+`, seed: 5}
  second: {`+towns+`, seed: 6}
cases:
  - {name: c, kind: table, data: [both, first, second], n: 10, sum: size}
`, Options{})
	sums := map[string]float64{}
	for _, s := range scores {
		if s.Measure == "sum(size)" {
			sums[s.Setting["data"]] = s.truth
		}
	}
	if sums["first"] == sums["second"] || sums["both"] != (sums["first"]+sums["second"])/2 {
		t.Errorf("the mean true sums are %v", sums)
	}
}
