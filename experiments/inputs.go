package experiments

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// An input is a file that an experiment names.
type input struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
	// Cache is true if the hash is of a cache's answers. Its bytes can change while they do not.
	Cache bool `json:"cache,omitempty"`
	path  string
}

// inputs finds an experiment's files, and remembers those that it used.
type inputs struct {
	// folders are searched in order. An empty one is passed over.
	folders []string
	used    []input
}

func (in *inputs) find(name string) (string, error) {
	var tried []string
	for _, folder := range in.folders {
		path := filepath.Join(folder, filepath.FromSlash(name))
		if filepath.IsAbs(name) {
			path = name
		}
		if folder == "" || slices.Contains(tried, folder) {
			continue
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path, nil
		}
		tried = append(tried, folder)
	}
	return "", fmt.Errorf("there is no file %s in %s: give its folder with --data", field.Quote(name), strings.Join(tried, " or "))
}

// use finds a file and hashes it, once.
func (in *inputs) use(name string, isCache bool) (input, error) {
	if i := slices.IndexFunc(in.used, func(used input) bool { return used.Name == name && used.Cache == isCache }); i >= 0 {
		return in.used[i], nil
	}
	path, err := in.find(name)
	if err != nil {
		return input{}, err
	}
	hash := hashFile
	if isCache {
		hash = hashAnswers
	}
	found := input{Name: name, Cache: isCache, path: path}
	if found.SHA256, err = hash(path); err != nil {
		return input{}, err
	}
	in.used = append(in.used, found)
	return found, nil
}

func (in *inputs) paths() (paths []string) {
	for _, used := range in.used {
		paths = append(paths, used.path)
	}
	return paths
}

func hashBytes(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}

func hashAnswers(path string) (string, error) {
	store, err := cache.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = store.Close() }()
	hash := sha256.New()
	err = store.Each(cache.Filter{}, func(e cache.Entry) error {
		fmt.Fprintln(hash, e.SourceID, e.At, e.Answer.Proved, e.Answer.Calls, e.Answer.Total, e.Answer.Records)
		if searched := e.Answer.Searched; e.Query.Form != oracle.Point || searched.Form != 0 && searched != e.Query {
			// Points alone hash as they did in format 1, so that a manifest outlives a migration.
			fmt.Fprintf(hash, "%#v %#v\n", e.Query, searched)
		}
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil)), err
}
