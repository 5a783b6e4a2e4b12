package points

import (
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/text/field"
)

// A survey tallies bad coordinates, to tell a few stray rows from a whole file that means something else.
type survey struct {
	swapped, eastward, projected, unreadable finding
	// origin counts records at exactly 0, 0.
	origin finding
}

// A finding is a number of rows, and the first of them.
type finding struct {
	count   int
	example string
}

func (f *finding) add(row table.Row, l *layout) {
	if f.count++; f.count > 1 {
		return
	}
	f.example = fmt.Sprintf("line %d has", row.Line)
	for _, i := range []int{l.lat, l.lon, l.geometry} {
		if i >= 0 {
			f.example += fmt.Sprintf(" %s = %s,", field.Quote(row.Columns[i]), field.Quote(field.Text(row.Cells[i])))
		}
	}
	f.example = f.example[:len(f.example)-1]
}

// add notes one row, and returns the reason to skip it, if any.
func (s *survey) add(row table.Row, l *layout, p orb.Point, problem string) string {
	switch lat, lon := math.Abs(p.Lat()), math.Abs(p.Lon()); {
	case problem != "":
		s.unreadable.add(row, l)
		return problem
	case lat <= 90 && lon <= 180:
		if lat == 0 && lon == 0 {
			s.origin.add(row, l)
		}
		return ""
	case lat <= 180 && lon <= 90:
		s.swapped.add(row, l)
	case lat <= 90 && 0 < p.Lon() && lon <= 360:
		s.eastward.add(row, l)
	default:
		s.projected.add(row, l)
	}
	return offEarth
}

// check refuses a file in which too many rows are off the earth to trust the rest.
// Swapped or 0-to-360 coordinates show only in the rows far enough east or west, so a twentieth is enough.
func (s *survey) check(good int) error {
	switch {
	case s.projected.count > good:
		return fmt.Errorf("the coordinates look projected, not in degrees (%s): convert them to WGS 84, or name other columns with --lat and --lon", s.projected.example)
	case 20*s.swapped.count > good:
		return fmt.Errorf("latitude and longitude look swapped, since a latitude cannot pass 90 (%s): swap them, or name them with --lat and --lon", s.swapped.example)
	case 20*s.eastward.count > good:
		return fmt.Errorf("longitudes seem to run from 0 to 360 (%s): subtract 360 from those above 180", s.eastward.example)
	case good == 0 && s.unreadable.count > 0:
		return fmt.Errorf("no row is a point in degrees (%s): if other columns hold the coordinates, name them with --lat and --lon", s.unreadable.example)
	}
	return nil
}

// doubt describes coordinates that are on earth but unlikely to be meant.
func (s *survey) doubt(points []orb.Point) string {
	if s.origin.count > 1 {
		return fmt.Sprintf("%d rows lie at exactly 0, 0, which often stands for an unknown place (%s)", s.origin.count, s.origin.example)
	}
	for _, p := range points {
		if p.Lat() > -60 || p.Lon() < 0 {
			return ""
		}
	}
	return "every row lies in or near Antarctica; if they belong in the Americas, latitude and longitude are swapped"
}
