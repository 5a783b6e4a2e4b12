package estimator

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/revisit"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
)

// A contrast is two studies' records, paired and weighed.
type contrast struct {
	*changeRun
	// fresh is the result that the new answers give on their own, and freshRecords are all that it saw.
	fresh        *Result
	freshRecords []WeightedRecord
	old, now     revisit.Side
	// oldSites runs beside the earlier records, and asBefore has the same with no revisit. newSite gives the site of an opening.
	oldSites, asBefore []revisit.Site
	newSite            func(orb.Point) revisit.Site
	tally, tallyBefore *revisit.Tally
	// byFresh is true if the new answers' own weights stand in for the revisit's, as they do once it has become a crawl.
	byFresh bool

	// all has the events of every record, matching those of the records that meet Where, and groups those of each group.
	all, matching events
	groups        []*events
	grouping      *grouping
	seen          Comparison
	// carried runs beside freshRecords, and has their weights by the revisit.
	carried []float64
	// disagreement is how far the difference of the two counts lies from the change, if that is more than chance explains.
	disagreement float64
	markets      markets
}

// events are what befell a set of records. A record that stayed may still join or leave the set, by moving or by a change to a field.
type events struct {
	before, opened, closed, joined, left []revisit.Term
	// seenNow counts the set's records that the new answers show.
	seenNow float64
	// inMarkets counts those in the markets that were listed, and presumed the openings among them outside the earlier area.
	inMarkets, presumed float64
}

func newContrast(c *changeRun, fresh *Result) (*contrast, error) {
	x := &contrast{changeRun: c, fresh: fresh, freshRecords: fresh.allRecords(), grouping: newGrouping(&c.run.options)}
	state := &fresh.Baseline.state
	freshWeights := revisit.NewWeights(state.Layers)
	x.old = revisit.Side{Records: bare(c.records), ProvedByOther: func(p orb.Point) bool {
		return c.run.region.Contains(p) && (state.Complete || freshWeights.Proved(p))
	}}
	x.now = revisit.Side{Records: bare(x.freshRecords), ProvedByOther: func(p orb.Point) bool { return c.base.Complete || c.weights.Proved(p) }}
	revisit.Pair(&x.old, &x.now)
	x.placeSites(freshWeights)
	x.findMarkets()
	return x, x.sort()
}

func bare(records []WeightedRecord) []oracle.Record {
	list := make([]oracle.Record, len(records))
	for i, record := range records {
		list[i] = record.Record
	}
	return list
}

// placeSites settles whose weights the comparison rests on. A study that covered the region gives every point the weight 1.
func (x *contrast) placeSites(freshWeights *revisit.Weights) {
	covered := x.fresh.Baseline.state.Covered
	x.byFresh = covered || x.census
	x.newSite = func(at orb.Point) revisit.Site {
		switch {
		case !x.byFresh:
			return x.visit.NewSite(at)
		case !covered:
			return siteIn(freshWeights, at)
		case x.base.Covered:
			return revisit.Site{Earlier: 1, Again: 1}
		}
		return siteIn(x.weights, at)
	}
	x.oldSites, x.asBefore = make([]revisit.Site, len(x.records)), make([]revisit.Site, len(x.records))
	for i, record := range x.records {
		x.asBefore[i] = siteIn(x.weights, record.Point)
		x.asBefore[i].Earlier = record.Weight
		switch {
		case !x.byFresh:
			x.oldSites[i] = x.visit.OldSite(i)
		case !covered:
			x.oldSites[i] = siteIn(freshWeights, record.Point)
		default:
			x.oldSites[i] = x.asBefore[i]
		}
	}
	x.tally, x.tallyBefore = revisit.NewTally(x.oldSites, x.base.Count.Value), revisit.NewTally(x.asBefore, x.base.Count.Value)
}

func siteIn(weights *revisit.Weights, at orb.Point) revisit.Site {
	weight, cluster := weights.At(at)
	return revisit.Site{Earlier: weight, Again: 1, Cluster: cluster}
}

// sort puts each record's events in the sets that it belongs to.
func (x *contrast) sort() error {
	oldSets, err := x.setsOf(x.old.Records)
	if err != nil {
		return err
	}
	newSets, err := x.setsOf(x.now.Records)
	if err != nil {
		return err
	}
	x.carried = make([]float64, len(x.freshRecords))
	for i, record := range x.records {
		site := &x.oldSites[i]
		for _, set := range oldSets[i] {
			set.before = append(set.before, revisit.Term{Site: &x.asBefore[i], Value: 1})
		}
		if twin := x.old.Twins[i]; twin >= 0 {
			x.carried[twin] = x.tally.Scale * site.Weight()
			x.noteStay(i, twin, oldSets[i], newSets[twin])
		} else if x.old.Alone(i) {
			x.noteEvent(record.Record, site, oldSets[i], func(set *events) *[]revisit.Term { return &set.closed }, &x.seen.Closed)
		}
	}
	for i, record := range x.now.Records {
		for _, set := range newSets[i] {
			set.seenNow++
		}
		if _, inMarket := x.markets.members[i]; inMarket {
			x.noteMember(i, newSets[i])
		} else if x.now.Alone(i) {
			site := x.newSite(record.Point)
			x.carried[i] = x.tally.Scale * site.Weight()
			x.noteEvent(record, &site, newSets[i], func(set *events) *[]revisit.Term { return &set.opened }, &x.seen.Opened)
		}
	}
	x.seen.OpeningsSeen, x.seen.ClosingsSeen = len(x.seen.Opened), len(x.seen.Closed)
	x.seen.Revisited += len(x.seen.Closed)
	return nil
}

// setsOf returns, for each record, the sets that it is in: that of all, then that of Where, then its group's.
func (x *contrast) setsOf(records []oracle.Record) ([][]*events, error) {
	options := &x.run.options
	measures, err := measure.Compile(options.spec())
	if err != nil {
		return nil, err
	}
	sets, row, whole := make([][]*events, len(records)), make([]measure.Term, 1), []*events{&x.all, &x.matching}
	for i, record := range records {
		matches, err := measures.Eval(record.Fields, row)
		switch {
		case err != nil:
			return nil, err
		case !matches:
			sets[i] = whole[:1]
		case !x.grouping.active():
			sets[i] = whole
		default:
			group, err := x.grouping.of(record)
			if err != nil {
				return nil, err
			}
			sets[i] = []*events{&x.all, &x.matching, x.group(group)}
		}
	}
	return sets, nil
}

func (x *contrast) group(number int) *events {
	for len(x.groups) <= number {
		x.groups = append(x.groups, &events{})
	}
	return x.groups[number]
}

// noteEvent adds an opening or a closing to a list of each of its sets, and to those seen if it meets Where.
func (x *contrast) noteEvent(record oracle.Record, site *revisit.Site, sets []*events, list func(*events) *[]revisit.Term, seen *[]WeightedRecord) {
	for _, set := range sets {
		*list(set) = append(*list(set), revisit.Term{Site: site, Value: 1})
	}
	if len(sets) > 1 {
		*seen = append(*seen, WeightedRecord{Record: record, Weight: x.tally.Scale * site.Weight()})
	}
}

// noteStay deals with a record that both studies saw.
func (x *contrast) noteStay(old, now int, oldSets, newSets []*events) {
	site, was, is := &x.oldSites[old], x.old.Records[old], x.now.Records[now]
	for i := 1; i < max(len(oldSets), len(newSets)); i++ {
		if i < len(oldSets) && i < len(newSets) && oldSets[i] == newSets[i] {
			continue
		}
		if i < len(oldSets) {
			oldSets[i].left = append(oldSets[i].left, revisit.Term{Site: site, Value: 1})
		}
		if i < len(newSets) {
			newSets[i].joined = append(newSets[i].joined, revisit.Term{Site: site, Value: 1})
		}
	}
	metres := sphere.Distance(was.Point, is.Point)
	if metres > tuning.SamePlace {
		x.discountCrossings(site, x.old.Crossings(old, metres, x.run.region.Contains), oldSets, func(set *events) *[]revisit.Term { return &set.closed })
		x.discountCrossings(site, x.now.Crossings(now, metres, x.run.region.Contains), newSets, func(set *events) *[]revisit.Term { return &set.opened })
	}
	if len(oldSets) == 1 {
		return
	}
	x.seen.Revisited++
	if metres > tuning.SamePlace {
		x.seen.Moved++
	}
	if was.ID != is.ID {
		x.seen.Renumbered++
	}
}

// discountCrossings takes off the records that only seem to have opened or closed, because they moved into or out of sight.
func (x *contrast) discountCrossings(site *revisit.Site, crossings float64, sets []*events, list func(*events) *[]revisit.Term) {
	if crossings == 0 {
		return
	}
	for _, set := range sets {
		*list(set) = append(*list(set), revisit.Term{Site: site, Value: -crossings})
	}
}
