package geofile

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

// Convert returns GDAL's command that turns a file, or one layer of it, into GeoJSON.
func Convert(path, layer string, flags ...string) string {
	stem, _, _ := strings.Cut(filepath.Base(path), ".")
	switch extension(path) {
	case ".zip":
		path = "/vsizip/" + path
	case ".topojson":
		path = "TopoJSON:" + path
	}
	if strings.HasSuffix(path, ".gz") {
		path = "/vsigzip/" + path
	}
	words := append([]string{"ogr2ogr"}, flags...)
	words = append(words, field.Shell(stem+"-wgs84.geojson"), field.Shell(path))
	if layer != "" {
		words = append(words, field.Shell(layer))
	}
	return strings.Join(words, " ")
}

// inZip is GDAL's name for a member of a zip.
func inZip(archive, member string) string { return "/vsizip/{" + archive + "}/" + member }

// ToDegrees is Convert for a file that states its coordinate system.
func ToDegrees(path, layer string) string { return Convert(path, layer, "-t_srs", "EPSG:4326") }

// Unstated is the advice for a file whose coordinates are not degrees, and which does not say what they are.
func Unstated(location string) string {
	path, layer := Split(location)
	return "find out their EPSG code, and convert them with: " + Convert(path, layer, "-s_srs", "EPSG:CODE", "-t_srs", "EPSG:4326")
}

const parquetDriver = "(with a GDAL that has the Parquet driver)"

// Unreadable is the error for a format that must be converted.
func Unreadable(format, path string) error {
	command := Convert(path, "")
	switch format {
	case "TopoJSON": // It states no system, and may hold several layers.
		command += " (and a layer's name, if it has several)"
	case "Parquet":
		command = ToDegrees(path, "") + " " + parquetDriver
	default:
		command = ToDegrees(path, "")
	}
	return fmt.Errorf("this is %s, which cannot be read: convert it with: %s", format, command)
}

func refuse(format string) func(*reading) error {
	return func(r *reading) error {
		// Places in Parquet are often two plain columns, which CSV keeps as well as a geometry.
		if format == "Parquet" && r.want == Points {
			return fmt.Errorf("this is Parquet, which cannot be read: convert it with: ogr2ogr -lco GEOMETRY=AS_WKT %s %s %s",
				field.Shell(stem(filepath.Base(r.path))+".csv"), field.Shell(r.path), parquetDriver)
		}
		return Unreadable(format, r.path)
	}
}

var (
	// degreeCodes matches the names of WGS 84, and of the datums that lie within a few metres of it.
	degreeCodes = regexp.MustCompile(`(?i)(CRS:?8[34]h?|WGS ?84|\b(4326|4979|4269|4258|4283|7844|4167|4617|4674|4612|6668|4490|4171))$`)

	systemName = regexp.MustCompile(`"([^"]*)"`)
	geographic = regexp.MustCompile(`(?i)^\s*((COMPD_CS|COMPOUNDCRS)\s*\["[^"]*"\s*,\s*)?(GEOGCS|GEOGCRS|GEODCRS)\s*\[`)
	// A datum on the ellipsoid of WGS 84 or GRS 80 is centred on the earth, but for the few in offCentre.
	modernEllipsoid = regexp.MustCompile(`(?i)(SPHEROID|ELLIPSOID)\s*\["[^"]*"\s*,\s*6378137(\.0*)?\s*,\s*298\.257`)
	offCentre       = regexp.MustCompile(`(?i)GGRS|Greek|Israel`)
	notDegrees      = regexp.MustCompile(`(?i)PRIMEM\s*\["[^"]*"\s*,\s*-?0*\.?0*[1-9]|UNIT\s*\["(grad|gon|radian)`)
)

// IsDegreeCode reports whether a name such as EPSG:4326 is that of WGS 84, or of a datum close to it.
func IsDegreeCode(name string) bool { return degreeCodes.MatchString(name) }

// checkSystem takes a coordinate system in well-known text, and the command that would convert from it.
func (r *reading) checkSystem(definition, command string) error {
	name := systemName.FindStringSubmatch(definition)
	switch {
	case name == nil || strings.HasPrefix(strings.ToLower(name[1]), "undefined"):
		r.Note("no coordinate system is stated, so the coordinates are taken for degrees of WGS 84")
	case !geographic.MatchString(definition):
		return fmt.Errorf("its coordinates are projected, in %s: convert them with: %s", field.Quote(name[1]), command)
	case !modernEllipsoid.MatchString(definition) || offCentre.MatchString(name[1]) || notDegrees.MatchString(definition):
		return fmt.Errorf("its coordinates are in %s, a datum other than WGS 84: convert them with: %s", field.Quote(name[1]), command)
	}
	return nil
}
