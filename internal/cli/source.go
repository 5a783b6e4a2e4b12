package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/service/remote"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// noCache is the value of --cache that turns it off.
const noCache = "none"

// sourceFlags say what to ask, where, and how to keep the answers.
type sourceFlags struct {
	source, region string
	data           dataFlags
	cache          string
	offline        bool
}

func (f *sourceFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.source, "source", "", "a source `FILE` (YAML) for a service, or a file of places, such as CSV, GeoJSON or a Shapefile")
	flags.StringVar(&f.region, "region", "", "the `AREA`: west,south,east,north; circle:LAT,LON,25km; circle:TOWN,25km; a file of polygons; a country or US state")
	f.data.add(cmd)
	flags.StringVar(&f.cache, "cache", "", "keep answers in `FILE`, or 'none' (default for a service: $"+cacheVariable+" or "+defaultCache+")")
	flags.BoolVar(&f.offline, "offline", false, "send no request: answer only from the cache")
	requireFlags(cmd, "source", "region")
	must(cmd.RegisterFlagCompletionFunc("region", completeRegion))
}

// completeRegion leaves the shell to offer files when no place matches.
func completeRegion(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	return slices.DeleteFunc(slices.Clone(atlas.PlaceNames()), func(name string) bool {
		return !strings.HasPrefix(strings.ToLower(name), strings.ToLower(typed))
	}), cobra.ShellCompDirectiveDefault
}

// A source is an oracle ready to be asked about a region.
type source struct {
	oracle oracle.Oracle
	region *region.Region
	// fields names what its records can hold.
	fields   []string
	notes    []string
	warnings []sampling.Warning
	// identity tells it from other sources in a cache.
	identity string
	// rereader is nil for a file of places.
	rereader     oracle.Rereader
	keepsReplies bool
	isService    bool
	terms        string
	maxAge       time.Duration

	// places is nil for a service.
	places *points.Packed

	// store is nil if there is no cache.
	store     *cache.Store
	cachePath string
	opened    time.Time
	mu        sync.Mutex
	// oldestReplay is when the oldest answer taken from the cache was stored.
	oldestReplay time.Time
}

// load reads the source and the region. It sends no request and creates no file.
func (f *sourceFlags) load(cmd *cobra.Command) (*source, error) {
	area, err := readRegion(cmd, f.region)
	if err != nil {
		return nil, err
	}
	s := &source{region: area, notes: area.Notes(), warnings: area.Warnings()}
	if s.isService, err = isSourceFile(f.source); err != nil {
		return nil, err
	}
	if s.isService {
		err = f.loadService(cmd, s)
	} else {
		err = f.loadData(cmd, s)
	}
	return s, err
}

func (f *sourceFlags) loadService(cmd *cobra.Command, s *source) error {
	for _, name := range slices.Concat(dataFlagNames, fileFlagNames) {
		if cmd.Flags().Changed(name) && (name != "sheet" || !f.data.sheetIsPriors) {
			return fault.Inputf("--%s is for a file of places: for a service, set it in %s", name, f.source)
		}
	}
	// A source file may name a large gazetteer.
	spec, err := unlessStopped(cmd.Context(), func() (*sourcefile.Spec, error) { return sourcefile.Load(f.source) })
	if err != nil {
		return err
	}
	if spec.Notice != "" {
		printNotes(cmd.ErrOrStderr(), spec.Notice)
		s.notes = append(s.notes, spec.Notice)
	}
	service := remote.New(spec)
	s.oracle, s.rereader, s.fields = service, service.Rereader(), slices.Sorted(maps.Keys(spec.Layout.Fields))
	s.identity, s.terms, s.maxAge, s.keepsReplies = spec.Identity(), spec.Terms, spec.MaxAge, spec.KeepReplies
	if f.cache != noCache {
		s.cachePath = cachePath(f.cache)
	}
	return nil
}

func (f *sourceFlags) loadData(cmd *cobra.Command, s *source) error {
	places, o, err := f.data.read(cmd, f.source)
	if err != nil {
		return err
	}
	s.places = places
	s.oracle, s.fields, s.warnings = o, places.Columns, append(s.warnings, places.Warnings...)
	s.notes = append(s.notes, places.Notes...)
	if f.cache == "" || f.cache == noCache {
		return nil
	}
	// The records, not the file's name or bytes, decide the answers.
	hash := sha256.New()
	err = places.Each(cmd.Context(), func(record oracle.Record) {
		fmt.Fprintf(hash, "%q %v %#v\n", record.ID, record.Point, record.Fields)
	})
	s.identity, s.cachePath = fmt.Sprintf("data %x", hash.Sum(nil))+f.data.identity(), f.cache
	return err
}

// attachCache opens the cache, if there is one, and puts it in front of the oracle.
func (f *sourceFlags) attachCache(s *source) (err error) {
	switch {
	case s.cachePath == "" && f.offline:
		return fault.Inputf("--offline answers from a cache: name one with --cache")
	case s.cachePath == "":
		return nil
	case f.offline:
		s.store, err = openExistingCache(s.cachePath)
	default:
		s.store, err = cache.Open(s.cachePath)
	}
	if err != nil {
		return err
	}
	s.opened = time.Now()
	s.oracle = s.store.Wrap(s.oracle, f.keeping(s))
	return nil
}

// keeping says how a cache keeps a source's answers.
func (f *sourceFlags) keeping(s *source) cache.Options {
	return cache.Options{
		Source: s.identity, Label: filepath.Base(f.source), MaxAge: s.maxAge, Offline: f.offline, Replayed: s.noteReplay,
		Rereader: s.rereader,
	}
}

func (s *source) noteReplay(stored time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.oldestReplay.IsZero() || stored.Before(s.oldestReplay) {
		s.oldestReplay = stored
	}
}

// close can lose nothing by failing: each answer was committed as it came.
func (s *source) close() {
	if s.places != nil {
		s.places.Close()
	}
	if s.store != nil {
		_ = s.store.Close()
	}
}

// explain adds to the error of a run what is kept and how to go on.
func (s *source) explain(err error) error {
	const again = "to go on from there"
	kept := "The answers so far are kept in " + s.cachePath + ".\n"
	switch stopped := errors.Is(err, context.Canceled); {
	case err == nil || fault.IsInput(err):
		return err
	case errors.Is(err, cache.ErrMiss):
		return fmt.Errorf("%w\nAn offline run must ask what an earlier one asked: give the same source, region, seed, method and budget.\n"+
			"Or leave out --offline, to fetch only what %s lacks", err, s.cachePath)
	case stopped && s.store != nil:
		return fmt.Errorf("interrupted\n%sRun the same command again %s", kept, again)
	case stopped && s.isService:
		return errors.New("interrupted\nWith --cache none no answer was kept, so another run starts afresh")
	case stopped:
		return errors.New("interrupted")
	case s.store == nil:
		return err
	case errors.Is(err, adapters.ErrQuota):
		return fmt.Errorf("%w\n%sOnce the quota is renewed, run the same command again %s", err, kept, again)
	}
	if !s.hasAnswers() {
		return err
	}
	if errors.Is(err, oracle.ErrOutage) {
		return fmt.Errorf("%w\nThe sound answers so far are kept in %s.\nOnce the service answers again, run the same command again %s", err, s.cachePath, again)
	}
	return fmt.Errorf("%w\n%sOnce that is put right, run the same command again %s%s", err, kept, again, s.costOfMending())
}

// costOfMending says which changes to the source file make a run pay again.
func (s *source) costOfMending() string {
	switch {
	case !s.isService:
		return ""
	case s.keepsReplies:
		return ".\nA change to the request means paying again; the stored replies are read again under any other"
	}
	return ".\nA new rule under `replies` keeps the answers that it does not affect; a change to the request or to `fields` means paying again"
}

// hasAnswers reports whether the run has stored or replayed anything.
func (s *source) hasAnswers() bool {
	sources, _ := s.store.Stats()
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.oldestReplay.IsZero() || len(sources) > 0 && !sources[0].Newest.Before(s.opened)
}

var sourceKey = regexp.MustCompile(`(?m)^(?:\x{feff})?(?:url|preset):\s|^\s*\{\s*"(?:url|preset)"\s*:[^\[]*"k"\s*:`)

// isSourceFile tells a service's description from a file of places, by its name or else by how it begins.
func isSourceFile(path string) (bool, error) {
	if geofile.Is(path) {
		return false, nil
	}
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return false, fault.Inputf("--source %s is a folder: name a source file or a file of places", path)
	case err != nil && strings.Contains(path, "://"):
		return false, fault.Inputf("--source takes a file, not a URL: 'nearcount probe' can write a source file from the URL")
	case err != nil && slices.Contains(sourcefile.Presets(), path):
		return false, fault.Inputf("%[1]s is a preset, not a file: run 'nearcount sources %[1]s > %[1]s.yaml', edit that, and give it as --source", path)
	case errors.Is(err, fs.ErrNotExist):
		return false, fault.Inputf("--source %s: there is no such file", cmp.Or(path, `""`))
	case err != nil:
		return false, fault.Input(err)
	}
	if extension := extensionOf(path); extension == ".yaml" || extension == ".yml" {
		return true, nil
	}
	if !info.Mode().IsRegular() {
		return false, nil // A pipe can be read only once.
	}
	file, err := textfile.Open(path)
	if err != nil {
		return false, nil //nolint:nilerr // What is not text may be a file of places, whose reader explains it.
	}
	defer func() { _ = file.Close() }()
	head, err := io.ReadAll(io.LimitReader(file, 4096))
	return sourceKey.Match(head), fault.Input(err)
}
