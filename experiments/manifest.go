package experiments

import (
	"crypto/sha256"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

const (
	manifestFormat   = 1
	maxManifestBytes = 16 << 20
)

// A manifest is all that is needed to repeat an experiment, and to tell whether it came out the same.
// Its paths are relative to its own folder.
type manifest struct {
	Format   int    `json:"format"`
	Version  string `json:"version"`
	Platform string `json:"platform"`

	Experiment struct {
		Path string `json:"path"`
		Text string `json:"text"`
	} `json:"experiment"`
	Settings struct {
		Data  string   `json:"data,omitempty"`
		Cases []string `json:"cases,omitempty"`
		Seeds int      `json:"seeds,omitempty"`
	} `json:"settings"`
	Runs   int     `json:"runs"`
	Inputs []input `json:"inputs"`
	// Outputs has the SHA-256 of each file written.
	Outputs map[string]string `json:"outputs"`
}

func newManifest(p *plan, files *inputs, options Options) *manifest {
	m := &manifest{
		Format: manifestFormat, Version: programVersion(), Platform: platform(),
		Runs: p.runs(), Inputs: append([]input{}, files.used...), Outputs: map[string]string{},
	}
	m.Experiment.Text = string(p.text)
	m.Settings.Cases, m.Settings.Seeds = options.Cases, options.Seeds
	return m
}

func programVersion() string {
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return build.Main.Version
	}
	return "(devel)"
}

func platform() string { return runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH }

// programHash tells apart builds that share a version. It is empty if the program cannot read itself.
var programHash = sync.OnceValue(func() string {
	path, _ := os.Executable()
	hash, _ := hashFile(path)
	return hash
})

// fingerprint is the same for two attempts only if their runs can be mixed. Where the files lie does not matter.
func (m *manifest) fingerprint() string {
	work := fmt.Appendf(nil, "%q %q %q %q %d", programHash(), m.Version, m.Experiment.Text, m.Settings.Cases, m.Settings.Seeds)
	for _, in := range m.Inputs {
		work = append(work, in.SHA256...)
	}
	return hashBytes(work)
}

// locateFrom records the way from the folder out to the experiment's file and its data.
func (m *manifest) locateFrom(out, file, data string) {
	// The file itself may be a link, and its inputs are beside the link.
	m.Experiment.Path = relativePath(out, filepath.Dir(file)) + "/" + filepath.Base(file)
	if data != "" {
		m.Settings.Data = relativePath(out, data)
	}
}

func relativePath(from, to string) string {
	to = realPath(to)
	if path, err := filepath.Rel(realPath(from), to); err == nil {
		return filepath.ToSlash(path)
	}
	return to
}

// realPath makes a path absolute and follows its links, as far as it can.
func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if followed, err := filepath.EvalSymlinks(path); err == nil {
		return followed
	}
	return path
}

// save writes the manifest last, so that it never vouches for files that are not there.
func (m *manifest) save(out string, results, summary iter.Seq[[]string]) error {
	for name, rows := range map[string]iter.Seq[[]string]{resultsName: results, summaryName: summary} {
		err := outfile.Write(filepath.Join(out, name), func(w io.Writer) (err error) {
			m.Outputs[name], err = writeCSV(w, rows)
			return err
		})
		if err != nil {
			return err
		}
	}
	return outfile.Write(filepath.Join(out, manifestName), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(m)
	})
}

// writeCSV returns the SHA-256 of what it wrote.
func writeCSV(w io.Writer, rows iter.Seq[[]string]) (string, error) {
	hash := sha256.New()
	writer := csv.NewWriter(io.MultiWriter(w, hash))
	for row := range rows {
		if err := writer.Write(row); err != nil {
			return "", err
		}
	}
	writer.Flush()
	return hex.EncodeToString(hash.Sum(nil)), writer.Error()
}

func readManifest(path string) (*manifest, error) {
	text, err := textfile.ReadAll(path, maxManifestBytes)
	if err != nil {
		return nil, fault.Input(err)
	}
	m := new(manifest)
	switch err := json.Unmarshal(text, m); {
	case m.Format > manifestFormat:
		return nil, fault.Inputf("%s was written by a later version of nearcount", path)
	case err != nil:
		return nil, fault.Inputf("%s is not the manifest of an experiment: %w", path, err)
	case m.Format < 1 || m.Outputs[resultsName] == "" || len(m.Experiment.Text) > yamlnode.MaxBytes:
		return nil, fault.Inputf("%s is not the manifest of an experiment", path)
	}
	return m, nil
}
