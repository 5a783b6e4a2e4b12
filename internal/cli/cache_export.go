package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/outfile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

func newCacheExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [FILE]",
		Short: "Write the stored answers as JSON Lines",
		Long: `Write each stored query and its answer as a line of JSON, in the order stored.
Answers past their source's max_age are left out.`,
		Example: `  nearcount cache export --out answers.jsonl.gz
  nearcount cache export --source shops.yaml | jq -c '.records[]' | sort -u`,
	}
	var name, out string
	addCacheSourceFlag(cmd, &name)
	cmd.Flags().StringVar(&out, "out", "", "write to `FILE`, gzipped if it ends in .gz (default: standard output)")
	return onCache(cmd, func(store *cache.Store, path string) error {
		id, err := pickSource(store, name)
		if err != nil {
			return err
		}
		if expired, _ := store.Count(cache.Filter{SourceID: id, Expired: true}); expired > 0 {
			printNotes(cmd.ErrOrStderr(), "leaving out "+figure.Plural(expired, "expired answer"))
		}
		written := 0
		fill := func(w io.Writer) error {
			buffer := bufio.NewWriter(w)
			encoder := json.NewEncoder(buffer)
			encoder.SetEscapeHTML(false)
			err := store.Each(cache.Filter{SourceID: id}, func(e cache.Entry) error {
				written++
				return cmp.Or(cmd.Context().Err(), encoder.Encode(exportEntry(e)))
			})
			return cmp.Or(err, buffer.Flush())
		}
		if out == "" || out == "-" {
			return fill(cmd.OutOrStdout())
		}
		if table.FormatOf(out, table.JSONLines) != table.JSONLines {
			return fault.Inputf("an export is JSON Lines, not a table: end --out with .jsonl, or use 'nearcount crawl' for a table of records")
		}
		if err := outfile.Check(out, path); err != nil {
			return err
		}
		if err := outfile.Write(out, fill); err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s to %s\n", figure.Plural(written, "answer"), out)
		return nil
	})
}

type exportedEntry struct {
	Source string  `json:"source"`
	Lat    float64 `json:"lat"`
	Lon    float64 `json:"lon"`
	exportedExtent
	// Searched is set if the service took the query for another.
	Searched *exportedShape `json:"searched,omitempty"`
	Stored   time.Time      `json:"stored"`
	Calls    int            `json:"calls"`
	// Proved is null if the answer is the whole database, or all that its box holds.
	Proved  *float64         `json:"proved_metres"`
	Total   int              `json:"total,omitempty"`
	Doubts  []exportedDoubt  `json:"doubts,omitempty"`
	Records []exportedRecord `json:"records"`
}

// An exportedExtent is empty for a point.
type exportedExtent struct {
	Radius *float64 `json:"radius_metres,omitempty"`
	// Box is west, south, east and north.
	Box []float64 `json:"box,omitempty"`
}

type exportedShape struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
	exportedExtent
}

func exportExtent(s oracle.Shape) exportedExtent {
	switch s.Form {
	case oracle.Disc:
		// JSON has no infinity, and this much reaches the far side of the earth.
		return exportedExtent{Radius: new(min(s.Radius, 180*sphere.MetresPerDegree))}
	case oracle.Box:
		return exportedExtent{Box: []float64{s.Bound.Left(), s.Bound.Bottom(), s.Bound.Right(), s.Bound.Top()}}
	}
	return exportedExtent{}
}

type exportedDoubt struct {
	Code     string `json:"code"`
	Evidence string `json:"evidence"`
}

type exportedRecord struct {
	ID     string         `json:"id"`
	Lat    float64        `json:"lat"`
	Lon    float64        `json:"lon"`
	Fields map[string]any `json:"fields,omitempty"`
}

func exportEntry(e cache.Entry) exportedEntry {
	a := e.Answer
	out := exportedEntry{
		Source: e.SourceID, Lat: e.At.Lat(), Lon: e.At.Lon(), exportedExtent: exportExtent(e.Query), Stored: e.Stored.UTC(),
		Calls: max(a.Calls, 1), Total: a.Total, Records: make([]exportedRecord, len(a.Records)),
	}
	if searched := a.Searched; searched.Form != 0 && searched != e.Query {
		out.Searched = &exportedShape{searched.Centre.Lat(), searched.Centre.Lon(), exportExtent(searched)}
	}
	if figure.Finite(a.Proved) {
		out.Proved = &a.Proved
	}
	for _, doubt := range a.Doubts {
		out.Doubts = append(out.Doubts, exportedDoubt(doubt))
	}
	for i, r := range a.Records {
		for name, value := range r.Fields {
			if number, ok := value.(float64); ok && !figure.Finite(number) {
				r.Fields[name] = nil // JSON has no such number.
			}
		}
		out.Records[i] = exportedRecord{r.ID, r.Point.Lat(), r.Point.Lon(), r.Fields}
	}
	return out
}
