package experiments

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// Verify repeats the experiment of a manifest, given by its path or its folder. It returns an error if
// an input or an output has changed, or if any run comes out differently. It writes nothing.
//
// Options.Cases and Options.Seeds narrow it to a spot check, and Options.Data says where the inputs are now.
// It returns the number of runs repeated, and the number in the experiment.
func Verify(ctx context.Context, manifestPath string, options Options) (repeated, total int, err error) {
	if err := options.check(); err != nil {
		return 0, 0, err
	}
	if info, err := os.Stat(manifestPath); err == nil && info.IsDir() {
		manifestPath = filepath.Join(manifestPath, manifestName)
	}
	m, err := readManifest(manifestPath)
	if err != nil {
		return 0, 0, err
	}
	folder := filepath.Dir(manifestPath)
	file := resolve(folder, m.Experiment.Path)
	files := &inputs{folders: []string{cmp.Or(options.Data, resolve(folder, m.Settings.Data)), filepath.Dir(file)}}
	if err := errors.Join(m.checkExperiment(file), m.checkInputs(files), m.checkOutputs(folder)); err != nil {
		return 0, 0, err
	}

	p, err := newPlan(manifestPath, []byte(m.Experiment.Text))
	if err != nil {
		return 0, 0, err
	}
	if err := p.keep(m.Settings.Cases, m.Settings.Seeds); err != nil {
		return 0, 0, err
	}
	total = p.runs()
	l := newLoader(ctx, files, options)
	defer l.close()
	if err := p.keep(options.Cases, options.Seeds); err != nil {
		return 0, 0, err
	}
	if err := p.prepare(ctx, l); err != nil {
		return 0, 0, err
	}
	outcomes := make([]*outcome, p.runs())
	if err := p.execute(ctx, options, outcomes, func(int, *outcome) error { return nil }); err != nil {
		return 0, 0, err
	}

	err = compareRuns(filepath.Join(folder, resultsName), p.results(outcomes))
	if err == nil && len(outcomes) == total {
		err = cmp.Or(m.compareWhole(resultsName, p.results(outcomes)), m.compareWhole(summaryName, p.summaryRows(p.scores(outcomes))))
	}
	if err != nil && (m.Version != programVersion() || m.Platform != platform()) {
		err = fmt.Errorf("%w\nThe results were made by version %q on %q, and this is %q on %q", err, m.Version, m.Platform, programVersion(), platform())
	}
	return len(outcomes), total, err
}

func resolve(folder, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(realPath(folder), filepath.FromSlash(path))
}

// checkExperiment does not mind if the file is gone, since the manifest has its text.
func (m *manifest) checkExperiment(file string) error {
	if info, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return nil
	}
	text, err := textfile.ReadAll(file, yamlnode.MaxBytes)
	if err == nil && !bytes.Equal(text, []byte(m.Experiment.Text)) {
		return fmt.Errorf("the experiment %q has changed since these results were made", file)
	}
	return err
}

func (m *manifest) checkInputs(files *inputs) error {
	var errs []error
	for _, then := range m.Inputs {
		if now, err := files.use(then.Name, then.Cache); err != nil {
			errs = append(errs, fault.Input(err))
		} else if now.SHA256 != then.SHA256 {
			errs = append(errs, fmt.Errorf("the input %q has changed since these results were made", now.path))
		}
	}
	return errors.Join(errs...)
}

func (m *manifest) checkOutputs(folder string) error {
	for _, name := range []string{resultsName, summaryName} {
		path := filepath.Join(folder, name)
		if hash, err := hashFile(path); err != nil {
			return fault.Input(err)
		} else if hash != m.Outputs[name] {
			return fmt.Errorf("%s has changed since its manifest was written", path)
		}
	}
	return nil
}

func (m *manifest) compareWhole(name string, rows iter.Seq[[]string]) error {
	hash, err := writeCSV(io.Discard, rows)
	if err == nil && hash != m.Outputs[name] {
		return fmt.Errorf("every run agrees, but %s as a whole comes out differently", name)
	}
	return err
}

// compareRuns checks that the rows, after their header, are among those of a results file and in the same order.
func compareRuns(path string, rows iter.Seq[[]string]) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	saved := csv.NewReader(file)
	savedHeader, err := saved.Read()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	identity := append([]string{"case", "kind", "seed"}, parameters...)
	var header []string
	for row := range rows {
		if header == nil {
			header = row
			continue
		}
		now, then := byColumn(header, row), map[string]string{}
		for firstDifference(identity, then, now) != "" {
			cells, err := saved.Read()
			if err != nil {
				return fmt.Errorf("%s has no row for case %s, seed %s: %w", path, now["case"], now["seed"], err)
			}
			then = byColumn(savedHeader, cells)
		}
		if column := firstDifference(slices.Concat(header, slices.Sorted(maps.Keys(then))), then, now); column != "" {
			line, _ := saved.FieldPos(0)
			return fmt.Errorf("%s, line %d: case %s, seed %s came out differently: %s was %s and is now %s",
				path, line, now["case"], now["seed"], field.Quote(column), field.Quote(then[column]), field.Quote(now[column]))
		}
	}
	return nil
}

func byColumn(header, cells []string) map[string]string {
	row := make(map[string]string, len(header))
	for i, column := range header {
		row[column] = cells[i]
	}
	return row
}

func firstDifference(columns []string, a, b map[string]string) string {
	for _, column := range columns {
		if a[column] != b[column] {
			return column
		}
	}
	return ""
}
