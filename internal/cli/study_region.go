package cli

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/region"
)

// The regions that are written as numbers. An empty one often has them in the wrong order.
var (
	boxPattern    = regexp.MustCompile(`^([-+\d.\s]+,){3}[-+\d.\s]+$`)
	circlePattern = regexp.MustCompile(`^(?i)circle:([-+\d.\s]+,){2}`)
)

// A place says which region was understood.
type place struct {
	Name string  `json:"name"`
	Area float64 `json:"area_km2"`
}

// unlessStopped returns at once on Ctrl-C, and leaves the work to end with the process.
func unlessStopped[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// readRegion reads --region. Its notes are printed at once, since they may be a reason to stop before any call is paid for.
func readRegion(cmd *cobra.Command, text string) (*region.Region, error) {
	area, err := unlessStopped(cmd.Context(), func() (*region.Region, error) { return region.Parse(text) })
	if err == nil {
		printNotes(cmd.ErrOrStderr(), area.Notes()...)
	}
	return area, err
}

// setGroups reads --group-by. Only its ending makes it a file, so that a stray file cannot hide a field.
func (s *study) setGroups(cmd *cobra.Command, o *estimator.Options, src *source) error {
	if !geofile.NamesShapes(s.groupBy) || isField(src, s.groupBy) {
		if len(s.zoneNames) > 0 {
			return fault.Inputf("--zone-name names a property of a file of zones: give the file with --group-by")
		}
		o.GroupBy = s.groupBy
		return nil
	}
	file, err := unlessStopped(cmd.Context(), func() (region.ZoneFile, error) {
		file, err := region.ReadZoneFile(s.groupBy, s.zoneNames...)
		// A property's name may hold a comma, so a list is only the second reading.
		if joined := strings.Join(s.zoneNames, ","); err != nil && strings.Count(joined, ",") >= max(len(s.zoneNames), 1) {
			return region.ReadZoneFile(s.groupBy, strings.Split(joined, ",")...)
		}
		return file, err
	})
	printNotes(cmd.ErrOrStderr(), file.Notes...)
	o.Zones, src.notes, src.warnings = file.Zones, append(src.notes, file.Notes...), append(src.warnings, file.Warnings...)
	return err
}

// isField reports whether a name such as address.zip is a field of the source, and no file.
func isField(src *source, name string) bool {
	_, err := os.Stat(name)
	return err != nil && field.Index(src.fields, name) >= 0
}

// describeRegion says in the outcome which place was understood.
func (s *study) describeRegion(out *outcome, src *source) {
	out.Region, out.Notes = &place{src.region.Name(), src.region.Area() / 1e6}, src.notes
	out.facts = append(out.facts, fact{"Region", fmt.Sprintf("%s: %s", src.region.Name(), figure.Area(src.region.Area()))})
	hint := ""
	switch {
	case out.Seen > 0:
		return
	case boxPattern.MatchString(s.region):
		hint = "read as west,south,east,north, with longitude first"
	case circlePattern.MatchString(s.region):
		hint = "read as circle:LAT,LON,RADIUS, with latitude first"
	default:
		return
	}
	out.facts, out.Notes = append(out.facts, fact{"Region", hint}), append(out.Notes, "the region holds no record, and was "+hint)
}
