package region

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A Zone is a region with a name.
type Zone struct {
	Name   string
	Region *Region
}

// A ZoneFile is the zones of a file, and what was passed over or doubted in reading them.
type ZoneFile struct {
	Zones    []Zone
	Notes    []string
	Warnings []sampling.Warning
}

// ReadZones is ReadZoneFile with no naming properties, and without the notes and warnings.
func ReadZones(path string) ([]Zone, error) {
	file, err := ReadZoneFile(path)
	return file.Zones, err
}

// ReadZoneFile returns a zone for each feature that has an area, in the file's order. The file is any that Parse takes.
//
// A zone's name is the values of the properties in nameBy, with commas between them; "id" may stand for the feature's id.
// With none given, the names come from a property that every feature has: "name" in any case, else one with "name"
// in its key, else the features' ids, else the first text property that tells them all apart.
// Failing those they are "zone 1", "zone 2" and so on. Features with the same name make one zone.
func ReadZoneFile(path string, nameBy ...string) (ZoneFile, error) {
	zones, s, err := readZones(path, nameBy)
	if err != nil {
		return ZoneFile{}, fault.Inputf("zones %s: %w", quote(path), advise(err, path))
	}
	remarks := s.report().About("zones " + quote(path))
	return ZoneFile{zones, remarks.Notes, remarks.Warnings}, nil
}

func readZones(location string, nameBy []string) ([]Zone, *survey, error) {
	features, remarks, err := readFeatures(location, true)
	if err != nil {
		return nil, nil, err
	}
	s := &survey{remarks: remarks, zones: true}
	if features, err = s.withPolygons(features); err != nil {
		return nil, nil, err
	}
	names, err := s.zoneNames(features, nameBy)
	if err != nil {
		return nil, nil, err
	}
	var order, empty []string
	parts := map[string][]feature{}
	for i, name := range names {
		if parts[name] == nil {
			order = append(order, name)
		}
		parts[name] = append(parts[name], features[i])
	}
	var zones []Zone
	for _, name := range order {
		var r *Region
		areas, err := s.areas(parts[name])
		if err == nil {
			r, err = fromAreas(areas)
		}
		switch {
		case errors.Is(err, errNoArea):
			empty = append(empty, name)
		case err != nil:
			return nil, nil, fmt.Errorf("zone %s: %w", quote(name), err)
		default:
			zones = append(zones, Zone{name, r})
		}
	}
	if len(zones) == 0 {
		return nil, nil, fmt.Errorf("zone %s: %w", quote(empty[0]), errNoArea)
	}
	if len(empty) > 0 {
		s.remarks.Warn(warning.SkippedFeatures, "left out %s with no area: %s", figure.Plural(len(empty), "zone"), field.List(empty))
	}
	return zones, s, nil
}

func (s *survey) zoneNames(features []feature, nameBy []string) ([]string, error) {
	keys := propertyKeys(features)
	if len(nameBy) > 0 {
		names, err := chosenNames(features, keys, nameBy)
		if err == nil && !distinct(names) {
			s.remarks.Note("%s", sharing(names))
		}
		return names, err
	}
	names, key := usualNames(features, keys)
	switch {
	case names == nil:
		names = make([]string, len(features))
		for i := range names {
			names[i] = fmt.Sprintf("zone %d", i+1)
		}
		if len(keys) > 0 {
			s.remarks.Note("no property names every feature, so the zones are numbered; to name them, give --zone-name one or more of %s", field.List(keys))
		}
	case !distinct(names):
		s.remarks.Warn(warning.SharedZoneNames, "%s; %s", sharing(names), separation(features, keys, key, names))
	case key == "" && field.Index(keys, "name") >= 0:
		s.remarks.Note("some features have no name, so all the zones go by another property; to keep the names, give --zone-name name")
	}
	return names, nil
}

func propertyKeys(features []feature) []string {
	keys := map[string]bool{}
	for _, f := range features {
		for key := range f.properties {
			keys[key] = true
		}
	}
	return slices.Sorted(maps.Keys(keys))
}

// idKey stands for a feature's id, unless a property has that name.
const idKey = "id"

// column returns a property of every feature as text, or their ids if key is empty.
func column(features []feature, key string) []string {
	names := make([]string, len(features))
	for i, f := range features {
		value := f.properties[key]
		if key == "" {
			value = f.id
		}
		switch value.(type) {
		case map[string]any, []any:
		default:
			names[i] = field.Tidy(field.Text(value))
		}
	}
	return names
}

func distinct(names []string) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
}

func complete(names []string) bool { return !slices.Contains(names, "") }

// usualNames names the features as ReadZoneFile describes, or returns nil. Only a property called "name" may repeat, and key is that.
func usualNames(features []feature, keys []string) (names []string, key string) {
	var nameLike, other []string
	for _, key := range keys {
		if features[0].properties[key] == nil {
			continue
		}
		names := column(features, key)
		_, isText := features[0].properties[key].(string)
		switch lower := strings.ToLower(key); {
		case !complete(names):
		case lower == "name":
			return names, key
		case !distinct(names):
		case nameLike == nil && (strings.Contains(lower, "name") || strings.HasSuffix(lower, "nm")):
			nameLike = names
		case other == nil && isText:
			other = names
		}
	}
	for _, names := range [][]string{nameLike, column(features, ""), other} {
		if names != nil && complete(names) && distinct(names) {
			return names, ""
		}
	}
	return nil, ""
}

func chosenNames(features []feature, keys, nameBy []string) ([]string, error) {
	var names []string
	for _, wanted := range nameBy {
		var values []string
		switch at := field.Index(keys, wanted); {
		case at >= 0:
			values = column(features, keys[at])
		case field.Key(wanted) == idKey && complete(column(features, "")):
			values = column(features, "")
		default:
			return nil, fmt.Errorf("there is no property %s to name the zones by: the features have %s", field.Quote(wanted), cmp.Or(field.List(keys), "none"))
		}
		names = joinNames(names, values)
	}
	return names, nil
}

// joinNames puts each value after the name in the same place, if there are names yet.
func joinNames(names, values []string) []string {
	joined := make([]string, len(values))
	for i, value := range values {
		joined[i] = cmp.Or(value, "(blank)")
		if names != nil {
			joined[i] = names[i] + ", " + joined[i]
		}
	}
	return joined
}

// sharing describes names that are not distinct.
func sharing(names []string) string {
	counts, commonest := map[string]int{}, ""
	for _, name := range names {
		counts[name]++
		if counts[name] > counts[commonest] {
			commonest = name
		}
	}
	return fmt.Sprintf("%s make %s, since those of one name are joined (%s are called %s)",
		figure.Plural(len(names), "feature"), figure.Plural(len(counts), "zone"), figure.Count(counts[commonest]), field.Quote(commonest))
}

// separation advises on names that repeat. It offers the property with the fewest values that tells the features
// apart, since that is likely to be the larger area that they lie in.
func separation(features []feature, keys []string, nameKey string, names []string) string {
	best, fewest := "", len(features)+1
	for _, key := range append(slices.Clip(keys), "") {
		if key != "" && features[0].properties[key] == nil {
			continue
		}
		values := column(features, key)
		count := len(slices.Compact(slices.Sorted(slices.Values(values))))
		if count < fewest && complete(values) && distinct(joinNames(names, values)) {
			best, fewest = cmp.Or(key, idKey), count
		}
	}
	flag := "--zone-name " + field.Shell(nameKey)
	if best == "" {
		return "no other property tells them all apart; if they belong together, give " + flag
	}
	return fmt.Sprintf("to keep them apart give %[1]s --zone-name %[2]s, and if they belong together, %[1]s alone", flag, field.Shell(field.Shorten(best, 60)))
}
