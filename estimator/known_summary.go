package estimator

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/overlap"
	"github.com/nearcount/nearcount/estimator/internal/stated"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// The names of the estimates that a list adds.
const sharedName, onlyTheirsName, onlyOursName = "shared", "only_theirs", "only_ours"

// smallPart keeps --precision from chasing a figure near 0: one under this part of its whole is judged as if it were that large.
const smallPart = 0.1

// An overlapSummary is a summary's comparison with the user's list. excess and addTo do nothing if it is nil.
type overlapSummary struct {
	*summary
	*overlap.Comparison
	roster *roster
	whole  overlap.Shared
}

// compareTiles compares the summary of an adaptive survey.
func (r *run) compareTiles(sum *summary, unproved bool) {
	if r.roster != nil {
		r.compare(sum, r.roster.marks.In(sum.tally), r.roster.marks.Proved, unproved || sum.allowance.Above > 0)
	}
}

// compareTotals compares the summary of a survey by stated totals.
func (r *run) compareTotals(sum *summary, survey *stated.Survey, sample *stated.Sample) {
	if r.roster != nil {
		marked := survey.Mark(sample, r.roster.points)
		r.compare(sum, marked, marked.Proved, r.checker.Allowance(false).Above > 0)
	}
}

// compare matches the records, and gives the summary weights that agree with the list.
// unproved says that an area which counts as proved may hide records.
func (r *run) compare(sum *summary, sample overlap.Sample, inside overlap.Proof, unproved bool) {
	o := &overlapSummary{summary: sum, roster: r.roster}
	sum.overlap = o
	listed := sum.tally.Exact && !sum.lowerBound && sum.unreached == nil
	o.Comparison = r.roster.list.Compare(sample, func(at orb.Point, metres float64) bool {
		return listed || inside(at, metres) || metres == 0 && !r.region.Contains(at)
	})
	if unproved || sum.unreached != nil && sum.unreached.Empties > 0 {
		clear(o.Absent)
	}
	o.whole = o.Shared(r.roster.list.All())
	if !sum.tally.Exact {
		calibrated, tally := o.Calibrate(o.whole, sum.book.matching, sum.tally.Weights, sum.spread), *sum.tally
		tally.Weights = calibrated.Weights
		sum.tally, sum.spread = &tally, calibrated.Spread
	}
}

// split parts some matching records into those with a mate and those without.
func (o *overlapSummary) split(records []int32) (paired, theirs []int32) {
	for _, record := range records {
		if i, _ := slices.BinarySearch(o.book.matching, record); o.PlaceOf[i] == overlap.None {
			theirs = append(theirs, record)
		} else {
			paired = append(paired, record)
		}
	}
	return paired, theirs
}

func countTerm(int32) measure.Term { return measure.Term{Value: 1, Base: 1} }

func (o *overlapSummary) count(name string, records []int32) sampling.Estimate {
	e := o.total(records, countTerm, o.extents[0])
	e.Name = name
	return e
}

// ofArea returns the three estimates for the records of an area that has some of the list's places.
func (o *overlapSummary) ofArea(records []int32, places int, s overlap.Shared) (shared, onlyTheirs, onlyOurs sampling.Estimate) {
	paired, theirs := o.split(records)
	shared = sampling.Estimate{Value: s.Value}
	shared.Low, shared.High, shared.StdErr = s.Interval(o.confidence, o.quantile)
	shared = o.widened(shared, paired, countTerm, o.extents[0])
	if o.unreached != nil {
		shared.Low, shared.High = shared.Low-s.Hidden, shared.High+max(s.Unreached-s.Hidden, o.unreached.Most*o.unreachedShare(paired))
	}
	if o.lowerBound || o.guessed {
		shared.Low, shared.High = math.Inf(-1), math.Inf(1)
	}
	least := s.Least
	if o.allowance.Below > 0 {
		least = max(least-o.allowance.Below, 0)
	}
	shared.Value = min(shared.Value, s.Most)
	shared.Low, shared.High = min(max(shared.Low, least), shared.Value), min(shared.High, s.Most)
	shared.Name, shared.Exact = sharedName, shared.Low == shared.High && least == s.Most

	all := float64(places)
	onlyOurs = shared
	onlyOurs.Name, onlyOurs.Value, onlyOurs.Low, onlyOurs.High = onlyOursName, all-shared.Value, all-shared.High, all-shared.Low
	return shared, o.count(onlyTheirsName, theirs), onlyOurs
}

// excess returns how many times wider than a precision the intervals of shared and only_theirs are. That of only_ours is as wide as shared's.
func (o *overlapSummary) excess(precision float64) float64 {
	if o == nil {
		return 0
	}
	shared, onlyTheirs, _ := o.ofArea(o.book.matching, len(o.roster.inside), o.whole)
	over := func(e sampling.Estimate, whole float64) float64 {
		return (e.High - e.Low) / 2 / max(e.Value, smallPart*whole, 1) / precision
	}
	return max(over(shared, float64(len(o.roster.inside))), over(onlyTheirs, shared.Value+onlyTheirs.Value))
}

// addTo adds the overlap to a result whose groups are still in the ledger's order.
func (o *overlapSummary) addTo(result *Result) {
	if o == nil {
		return
	}
	shared, onlyTheirs, onlyOurs := o.ofArea(o.book.matching, len(o.roster.inside), o.whole)
	if count := &result.Estimates[0]; result.Stated == nil || !count.Exact {
		count.Value = min(max(shared.Value+onlyTheirs.Value, count.Low), count.High)
	} else {
		onlyTheirs = o.restOf(count.Value, shared)
	}
	result.Estimates = append(result.Estimates, shared, onlyTheirs, onlyOurs)
	if len(o.book.grouping.options.Zones) > 0 {
		o.addZones(result)
	} else {
		o.addGroups(result, shared)
	}
	result.Overlap = o.describe()
	result.Warnings = append(result.Warnings, o.warnings(shared, onlyTheirs)...)
}

// restOf returns only_theirs for a count that is known, which leaves it no doubt but that of shared.
func (o *overlapSummary) restOf(count float64, shared sampling.Estimate) sampling.Estimate {
	_, theirs := o.split(o.book.matching)
	rest := func(part float64) float64 { return max(count-part, float64(len(theirs))) }
	e := shared
	e.Name, e.Value, e.Low, e.High = onlyTheirsName, rest(shared.Value), rest(shared.High), rest(shared.Low)
	return e
}

// addGroups leaves only_ours unknown: a place that the service lacks has no value for its field.
func (o *overlapSummary) addGroups(result *Result, whole sampling.Estimate) {
	onlyOurs := unknownEstimate()
	onlyOurs.Name = onlyOursName
	for i, members := range o.book.members {
		paired, theirs := o.split(members)
		shared := o.count(sharedName, paired)
		shared.High = max(min(shared.High, whole.High), shared.Value)
		result.Groups[i].Estimates = append(result.Groups[i].Estimates, shared, o.count(onlyTheirsName, theirs), onlyOurs)
	}
}

// addZones uses the number of places in each zone as the whole region's is used. A pair is in its record's zone.
func (o *overlapSummary) addZones(result *Result) {
	members, zoneOf := slices.Clone(o.book.members), map[int32]int{}
	for zone, records := range members {
		for _, record := range records {
			zoneOf[record] = zone
		}
	}
	places := make([][]int32, len(members)+1)
	for place, at := range o.roster.points {
		var zone int
		if mate := o.RecordOf[place]; mate != overlap.None {
			zone = zoneOf[o.book.matching[mate]]
		} else {
			zone, _ = o.book.grouping.of(oracle.Record{Point: at}) // Only a field can have too many groups.
		}
		places[zone] = append(places[zone], int32(place))
	}
	if len(o.book.grouping.names) > len(members) { // Only places lie outside every zone.
		members, result.Groups = append(members, nil), append(result.Groups, sampling.Group{Name: outsideGroup, Estimates: o.estimates(nil)})
	}
	for zone, records := range members {
		shared, onlyTheirs, onlyOurs := o.ofArea(records, len(places[zone]), o.Shared(places[zone]))
		group := &result.Groups[zone]
		group.Estimates[0] = sumOf(group.Estimates[0].Name, shared, onlyTheirs)
		group.Estimates = append(group.Estimates, shared, onlyTheirs, onlyOurs)
	}
}

// sumOf adds two estimates whose errors are independent.
func sumOf(name string, a, b sampling.Estimate) sampling.Estimate {
	e := sampling.Estimate{Name: name, Value: a.Value + b.Value, StdErr: math.Hypot(a.StdErr, b.StdErr), Exact: a.Exact && b.Exact}
	e.Low, e.High = e.Value-math.Hypot(a.Value-a.Low, b.Value-b.Low), e.Value+math.Hypot(a.High-a.Value, b.High-b.Value)
	if math.IsInf(e.High, 1) {
		e.Low = a.Low + b.Low // A lower bound is a promise.
	}
	return e
}

func (o *overlapSummary) describe() *Overlap {
	r := o.roster
	d := &Overlap{Known: len(r.inside), Outside: len(r.Places) - len(r.inside), Within: r.Within, Field: r.Field}
	for record, place := range o.PlaceOf {
		if place == overlap.None {
			d.Lacking = append(d.Lacking, record)
		}
	}
	for place, absent := range o.Absent {
		if absent {
			d.Absent = append(d.Absent, r.inside[place])
		}
	}
	d.SharedSeen, d.OnlyTheirsSeen, d.OnlyOursSeen = len(o.PlaceOf)-len(d.Lacking), len(d.Lacking), len(d.Absent)
	if !o.book.keep {
		d.Lacking = nil
	}
	return d
}
