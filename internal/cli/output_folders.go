package cli

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/report"
)

// pathPattern matches a word of a message that may be a path.
var pathPattern = regexp.MustCompile(`[^\s"'(),;]*[/\\][^\s"'(),;:]*[^\s"'(),;:.]`)

// withoutFolders returns a report's input with each local file called by its name alone. A report is made to be handed on.
func withoutFolders(in report.Input, cmd *cobra.Command) report.Input {
	given := givenPaths(cmd)
	hide := func(text string) string {
		return pathPattern.ReplaceAllStringFunc(given.Replace(text), func(word string) string {
			// A message may name a file that no flag does, such as a source's gazetteer.
			if isFile(word) {
				return filepath.Base(word)
			}
			return word
		})
	}
	for _, text := range []*string{&in.Title, &in.RegionName, &in.Source, &in.GroupBy, &in.Command} {
		*text = hide(*text)
	}
	result := *in.Result
	result.Warnings = slices.Clone(result.Warnings)
	for i, w := range result.Warnings {
		result.Warnings[i].Message = hide(w.Message)
	}
	in.Result = &result
	return in
}

// givenPaths shortens the paths among a command's flags, as they stand in a message or in a shell's quotes.
func givenPaths(cmd *cobra.Command) *strings.Replacer {
	var paths []string
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		value := flag.Value.String()
		path, _ := geofile.Split(value)
		// An output may not exist yet, and --group-by may name a field with a slash.
		if kind, _ := pflag.UnquoteUsage(flag); kind == "FILE" || isFile(path) {
			paths = append(paths, value, path)
		}
	})
	slices.SortFunc(paths, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var pairs []string
	for _, path := range paths {
		if name := filepath.Base(path); path != "" && name != path {
			pairs = append(pairs, field.Shell(path), field.Shell(name), path, name)
		}
	}
	return strings.NewReplacer(pairs...)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
