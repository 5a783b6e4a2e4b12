package cli

import (
	"strings"
	"testing"

	"github.com/nearcount/nearcount/cache"
)

func TestWhichSeedIsRecalled(t *testing.T) {
	run := func(settings string, seed uint64, finished bool) cache.Run {
		return cache.Run{Settings: settings, Seed: seed, Finished: finished}
	}
	for name, c := range map[string]struct {
		latestFirst    []cache.Run
		resume, repeat uint64
	}{
		"no run":                   {nil, 0, 0},
		"finished":                 {[]cache.Run{run("this", 2, true), run("this", 1, true)}, 0, 2},
		"unfinished":               {[]cache.Run{run("this", 2, false), run("this", 1, true)}, 2, 1},
		"another since":            {[]cache.Run{run("that", 2, true), run("this", 1, false)}, 1, 1},
		"a flag mended":            {[]cache.Run{run("that", 2, false), run("that", 1, true)}, 2, 1},
		"another, long since left": {[]cache.Run{run("this", 2, true), run("that", 1, false)}, 0, 2},
	} {
		resume, _ := seedToResume(c.latestFirst, "this")
		if repeat, _ := seedToRepeat(c.latestFirst, "this"); resume != c.resume || repeat != c.repeat {
			t.Errorf("%s: resumes %d and repeats %d, want %d and %d", name, resume, repeat, c.resume, c.repeat)
		}
	}
}

func TestOfflineRepeatsTheLastRunOfItsCommand(t *testing.T) {
	b := newBench(t, 20, "")
	small, large := b.outcome("estimate --budget 20"), b.outcome("estimate --budget 30")
	paid := b.Counts()
	for line, want := range map[string]outcome{"--budget 20": small, "--budget 30 --report page.html": large} {
		if got := b.outcome("estimate --offline " + line); got.Seed != want.Seed || got.Estimates[0].Value != want.Estimates[0].Value {
			t.Errorf("%s: got %+v, want %+v", line, got.Result, want.Result)
		}
	}
	b.fails("estimate --offline --budget 100", 1, "leave out --offline")
	b.fails("estimate --offline --region 4,50,5,51", 2, "holds no run")
	if b.Counts() != paid {
		t.Errorf("the service went from %+v to %+v", paid, b.Counts())
	}
}

func TestCacheOfADataFileFollowsItsContent(t *testing.T) {
	b := newBench(t, 20, "")
	const study = "estimate --source towns.csv --cache c.db --budget 20 --seed 1"
	b.text(study)
	b.text(study, "all came from the cache")
	b.write("towns.csv", strings.Replace(b.read("towns.csv"), ",BE,", ",LU,", 1))
	if hits := b.outcome(study).CacheHits; hits > 0 {
		t.Errorf("%d answers were replayed from the file as it was", hits)
	}
}

func TestRepeatCommand(t *testing.T) {
	cmd := newEstimateCommand()
	err := cmd.ParseFlags([]string{"--source", "my shops.yaml", "--seed=4", "--region=-1,2,3,4", "--share", "a > 1", "--share", "b == 'x'", "--precision", "0.05", "--json", "--offline=false"})
	const want = `estimate --source 'my shops.yaml' --region -1,2,3,4 --share 'a > 1' --share 'b == '\''x'\''' --precision 5% --json --seed 9`
	if got := repeatCommand(cmd, 9); err != nil || got != want {
		t.Errorf("got  %s (%v)\nwant %s", got, err, want)
	}
}
