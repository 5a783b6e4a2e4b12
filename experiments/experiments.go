// Package experiments measures methods by running them with many seeds on data
// whose truth is known. An experiment is a YAML file, described in docs/experiments.md.
//
// The same file, inputs and program always give the same results, to the byte,
// whatever the number of workers and however often a run was cut short.
package experiments

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/sampling"
)

// The files of an output folder.
const (
	resultsName  = "results.csv"
	summaryName  = "summary.csv"
	manifestName = "manifest.json"
	journalName  = "unfinished.jsonl"
)

// Options say which part of an experiment to run, and how. The zero value runs it all, on every core.
type Options struct {
	// Data is a folder in which to look for the files that the experiment names, before its own folder.
	Data string
	// Cases, if not empty, picks cases by name. A * stands for any text.
	Cases []string
	// Seeds, if not 0, keeps only the first so many seeds of each case.
	Seeds int
	// Workers is the number of runs under way at once. It does not change the results.
	Workers int
	// Restart makes Run discard an unfinished experiment in its folder.
	Restart bool
	// Progress, if set, is called before the first run and after each, never concurrently.
	// The first call counts as done the runs that an earlier attempt finished.
	Progress func(done, total int)
	// Remarks, if set, is called before the first run with what was assumed or left out in a region or a file.
	// These warnings are not among those of the runs, which measure a method.
	Remarks func(notes []string, warnings []sampling.Warning)
}

func (o Options) check() error {
	if o.Seeds < 0 || o.Workers < 0 {
		return fault.Inputf("the numbers of seeds and of workers must not be negative")
	}
	if info, err := os.Stat(o.Data); o.Data != "" && (err != nil || !info.IsDir()) {
		return fault.Inputf("there is no data folder %s", o.Data)
	}
	return nil
}

// Run carries out the experiment in file, and writes results.csv, summary.csv and
// manifest.json in the folder out. It returns the rows of the summary.
// If it is stopped or killed, the same call goes on from the runs that were finished.
func Run(ctx context.Context, file, out string, options Options) ([]Score, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	text, err := textfile.ReadAll(file, yamlnode.MaxBytes)
	if err != nil {
		return nil, fault.Input(err)
	}
	p, err := newPlan(file, text)
	if err != nil {
		return nil, err
	}
	if err := p.keep(options.Cases, options.Seeds); err != nil {
		return nil, err
	}
	files := &inputs{folders: []string{options.Data, filepath.Dir(file)}}
	l := newLoader(ctx, files, options)
	defer l.close()
	if err := p.prepare(ctx, l); err != nil {
		return nil, err
	}
	if err := makeFolder(out, append(files.paths(), file)); err != nil {
		return nil, err
	}

	m := newManifest(p, files, options)
	outcomes := make([]*outcome, p.runs())
	j, err := openJournal(filepath.Join(out, journalName), m.fingerprint(), options.Restart, outcomes)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(p.execute(ctx, options, outcomes, j.add), j.close()); err != nil {
		return nil, err
	}

	scores := p.scores(outcomes)
	m.locateFrom(out, file, options.Data)
	if err := m.save(out, p.results(outcomes), p.summaryRows(scores)); err != nil {
		return nil, err
	}
	return scores, j.remove()
}

// makeFolder makes sure, before the work starts, that the outputs can be written and are not inputs.
func makeFolder(out string, inputs []string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return fault.Inputf("cannot make the output folder: %w", err)
	}
	for _, name := range []string{resultsName, summaryName, manifestName, journalName} {
		if err := outfile.Check(filepath.Join(out, name), inputs...); err != nil {
			return err
		}
	}
	return nil
}
