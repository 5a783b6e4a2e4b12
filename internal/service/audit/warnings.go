package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const askForDistance = "Make the request sort by distance, and check it with 'nearcount probe'."

var remedies = map[string]string{
	warning.OutsideShape: "Such records were set aside until an answer had them in place. If there are many, check that the request " +
		"carries the whole box or disc, in the right order and unit.",
	warning.OutOfOrder: "The records were sorted again, which is enough only if they were the nearest. " + askForDistance,
	warning.BeyondRadius: "Such records were set aside. Check that the request carries the query point and the radius, " +
		"in the right unit, and that lat and lon are not swapped.",
	warning.TotalExceedsAnswer: "Short answers were believed only as far as their last record. Measure k and the radius with 'nearcount probe'.",
	warning.IDAtTwoPlaces: "Places near each other were counted as one record that moved, and others as separate records. " +
		"Map id to a field, or to several, that no two records share.",
	warning.IDsChange: "Records were matched by their coordinates where they have any, which can merge records that share them. " +
		"Map id to a field that lasts, or leave id out of the source file.",
	warning.RepeatedRecord: "It was counted once, but pages that overlap can also skip records. Lower k to one page; " +
		"or, if these are different records, map id to fields that tell them apart.",
	warning.ListsOverlap:       "It was counted once for each list. If it is one record, name in results only lists that do not overlap.",
	warning.MissingCoordinates: "Such records cannot be counted. If there are many, check the paths of lat and lon.",
	warning.MissingID:          "Such records cannot be counted. Map id to a field that every record has.",
	warning.PartialReply:       "Such a reply proves no area complete, so it wastes a call. Try again later, or lower the rate or k.",
	warning.OffEarth:           "Such records were left out. Check the paths of lat and lon.",
}

// A finding is one kind of fault, with its first evidence.
type finding struct {
	code, evidence string
	// times is counted since the last restart, and timesBefore is the most before it.
	times, timesBefore int
}

type findings []finding

func (f findings) index(code string) int {
	return slices.IndexFunc(f, func(x finding) bool { return x.code == code })
}

func (f findings) has(code string) bool { return f.index(code) >= 0 }

func (f *findings) drop(codes ...string) {
	*f = slices.DeleteFunc(*f, func(x finding) bool { return slices.Contains(codes, x.code) })
}

func (f findings) recount() {
	for i := range f {
		f[i].times, f[i].timesBefore = 0, max(f[i].times, f[i].timesBefore)
	}
}

// note counts a fault. Only the first of its kind is put into words.
func (a *Auditor) note(code string, evidence func() string) {
	if i := a.findings.index(code); i >= 0 {
		a.findings[i].times++
		return
	}
	a.findings = append(a.findings, finding{code: code, evidence: evidence(), times: 1})
}

// Warnings returns one warning for each kind of fault seen so far: those about the
// limits, then those that were measured, then the others in the order first seen.
func (a *Auditor) Warnings() []sampling.Warning {
	var all warnings
	a.warnOfLimits(&all)
	a.warnOfHabits(&all)
	a.warnOfStrays(&all)
	if !slices.ContainsFunc(all, func(w sampling.Warning) bool { return w.Code == warning.PromotedRecords }) {
		a.warnOfCopies(&all)
	}
	a.warnOfMisses(&all)
	for _, f := range a.findings {
		code, remedy := f.code, cmp.Or(remedies[f.code], "Check the source file with 'nearcount probe'.")
		if code == warning.MissingRecord || code == warning.OutOfOrder && a.habits.notNearest {
			continue
		}
		if code == warning.OutOfOrder && a.flat.established() {
			code = warning.FlatDegrees
			remedy = "The service ranks by flat degrees, so each disc was shrunk to what that proves. " +
				"Use the adaptive method; the Voronoi methods are biased here."
		}
		all.add(code, "%s. %s", f.describe(), remedy)
	}
	return all
}

func (f finding) describe() string {
	if times := max(f.times, f.timesBefore); times > 1 {
		return fmt.Sprintf("%s (the first of %d cases)", f.evidence, times)
	}
	return f.evidence
}

type warnings []sampling.Warning

func (w *warnings) add(code, format string, args ...any) {
	*w = append(*w, sampling.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// RankingFault returns the code of the gravest sign that answers are not the nearest records in order, or "".
func (a *Auditor) RankingFault() string {
	warnings := a.Warnings()
	for _, code := range []string{warning.MissingRecord, warning.SplitByArea, warning.SameAnswer, warning.ShortAnswer, warning.FlatDegrees, warning.OutOfOrder} {
		if slices.ContainsFunc(warnings, func(w sampling.Warning) bool { return w.Code == code }) {
			return code
		}
	}
	return ""
}

func (a *Auditor) warnOfLimits(all *warnings) {
	warn := all.add
	c, k := &a.caps, a.stated.K
	if c.smallK != nil {
		warn(warning.KClamped, "%s, and no answer was longer. Answers of that length were taken as full. Put 'k: %d' in the source file.",
			c.smallK.describe(k), c.longest)
	}
	if c.smallRadius != nil && a.stated.RankOnly {
		warn(warning.RadiusClamped, "%s. The service seems to have a radius: state it in the source file.", c.smallRadius.describe(k))
	} else if c.smallRadius != nil && c.smallRadius.boxed {
		warn(warning.SpanClamped, "%s. The service seems to cut large boxes without notice, so only those up to %.3g° were believed. "+
			"Put 'max_span: %s' in the source file.", c.smallRadius.describe(k), a.Limits().MaxSpan, roundDown(a.Limits().MaxSpan))
	} else if c.smallRadius != nil {
		warn(warning.RadiusClamped, "%s, so the real radius is smaller than stated. Short answers were believed only as far as %s. "+
			"Measure the real radius with 'nearcount probe' and put it in the source file.", c.smallRadius.describe(k), sphere.FormatLength(a.largestShape()))
	}
	if c.unexplained != nil && a.stated.Search == oracle.RadiusSearch {
		warn(warning.ShortAnswer, "%s. No fixed k or radius explains that, so the true count may be higher. The service may round the radius down: "+
			"put 'radius_step: whole' in the source file, or list the radii that it takes.", c.unexplained.describe(k))
	} else if c.unexplained != nil {
		warn(warning.ShortAnswer, "%s. No fixed k or radius explains that, so the true count may be higher. "+
			"Look for a radius that follows density, a filter applied after the limit, or errors sent as empty replies.", c.unexplained.describe(k))
	}
	if a.sawNothing() {
		warn(warning.NoRecords, "every answer was empty, so nothing shows that the service was answering. There may be no records here; or "+
			"a filter in the request matches nothing, the results path is wrong, or the service is blocking. "+
			"Check with 'nearcount probe' on a region that you know has some.")
	}
	if a.sameAnswer() {
		warn(warning.SameAnswer, "%d queries up to %s apart found the same %d records and no others. "+
			"Unless the database holds exactly that many, the service does not choose them by distance. %s",
			a.answers, sphere.FormatLength(a.sameness.spread), k, askForDistance)
	}
}

// roundDown writes a number to two figures, and never above itself.
func roundDown(x float64) string {
	unit := math.Pow(10, math.Floor(math.Log10(x))-1)
	return strconv.FormatFloat(math.Floor(x/unit)*unit, 'g', 2, 64)
}

// place writes a point as latitude, longitude, the way that maps take it.
func place(p orb.Point) string { return fmt.Sprintf("%.6f,%.6f", p.Lat(), p.Lon()) }

// name quotes an id, which is outside text of any length.
func name(id string) string {
	const most = 60
	if len(id) > most {
		id = strings.ToValidUTF8(id[:most], "") + "..."
	}
	return strconv.Quote(id)
}

// plain keeps outside text from driving a terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, strings.TrimSuffix(text, "."))
}
