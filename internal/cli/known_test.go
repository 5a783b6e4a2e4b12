package cli

import (
	"fmt"
	"strings"
	"testing"
)

// writeOwnList keeps two towns in three, 11 m north of where they are, and adds one place that is no town. It returns how many it kept.
func (b *bench) writeOwnList(path string) (kept int) {
	list := "Land;y;x\nbe;50,123456;4,654321\n"
	for i, town := range b.towns {
		if i%3 != 0 {
			row := fmt.Sprintf("%s;%.6f;%.6f\n", strings.ToLower(town.Fields["country"].(string)), town.Point.Lat()+1e-4, town.Point.Lon())
			list, kept = list+strings.ReplaceAll(row, ".", ","), kept+1
		}
	}
	b.write(path, list)
	return kept
}

func TestOverlapOfACrawlIsTrueAndCanBeHadOffline(t *testing.T) {
	b := newBench(t, 100, "")
	kept := b.writeOwnList("ours.csv")
	const known = " --known ours.csv --match-field country --known-name land --only-theirs leads.csv"
	b.outcome("crawl --seed 1 --out all.csv")
	for _, line := range []string{"estimate --offline" + known, "crawl --seed 1 --out all.csv" + known, "crawl --offline --out all.csv" + known} {
		o := b.outcome(line)
		shared, theirs, ours := o.Estimates[1], o.Estimates[2], o.Estimates[3]
		if shared.Value != float64(kept) || theirs.Value != float64(len(b.towns)-kept) || ours.Value != 1 || !ours.Exact || o.Overlap.OnlyOursSeen != 1 {
			t.Errorf("%s: got %+v", line, o.Estimates)
		}
		leads := byID(b.places("leads.csv"))
		for i, town := range b.towns {
			if _, written := leads[town.ID]; written != (i%3 == 0) {
				t.Fatalf("%s: town %s is written: %v", line, town.ID, written)
			}
		}
	}
	if o := b.outcome("crawl --offline --out all.csv --match-within 5m" + known); o.Estimates[1].Value != 0 {
		t.Errorf("another distance gave %+v", o.Estimates[1])
	}
}

func TestBadKnownFlags(t *testing.T) {
	b := newBench(t, 100, "")
	b.writeOwnList("ours.csv")
	b.write("odd.csv", "a,b\n50,4\n")
	for flags, phrase := range map[string]string{
		"--match-within 10m":                                    "give it with --known",
		"--known none.csv":                                      "none.csv",
		"--known odd.csv":                                       "--known-lat",
		"--known ours.csv --match-field country":                "--known-name",
		"--known ours.csv --match-field land":                   "has no field",
		"--known ours.csv --only-theirs ours.csv":               "ours.csv",
		"--known odd.csv --known-lat b --known-lon a":           "lies in the region",
		"--known ours.csv --match-within 0m":                    "matching distance",
		"--known ours.csv --known-name land --match-within 10m": "--match-field",
	} {
		b.fails("estimate "+flags, 2, phrase)
	}
}
