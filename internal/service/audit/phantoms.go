package audit

import (
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/warning"
)

// Some listings are no record of the database: a sponsored copy of one under an id of its own, or a record
// that has closed since. They would be counted beside the true ones, so the lower end of a count leaves them out.

// markCopy marks a new record that has the very place of another, and leads its answer or is out of order.
// The mark goes once it is listed in order behind any record.
func (a *Auditor) markCopy(r *reply) {
	for _, l := range r.records {
		switch marks := &a.known.marks[l.entry]; {
		case l.rank > 0 && l.fit != adrift:
			*marks &^= copied
		case l.entry >= a.knownBefore:
			if _, there := a.known.omittedAt(l.place, 0); there > 1 {
				*marks |= copied
			}
		}
	}
}

// isCopy reports whether a record that was held back stands at the very place of a known one.
func (a *Auditor) isCopy(h *heldRecord) bool {
	_, there := a.known.omittedAt(sphere.Vector(h.Point), 0)
	return h.fit == leading && there > 0 && !a.knows(h.Record)
}

// copies returns the number of records in the region that may be copies, and the id of one that surely is. Without
// such a one they are taken for the first records of piles, and the number is 0.
func (a *Auditor) copies() (n float64, sure string) {
	for _, h := range a.strays.held {
		if a.isCopy(h) {
			sure = h.ID
		}
	}
	for entry := range int32(a.known.len()) {
		if a.known.marks[entry]&copied == 0 {
			continue
		}
		at := a.known.place(entry)
		if a.inRegion(sphere.Point(at)) {
			n++
		}
		if sure == "" && a.listedWithout(entry) {
			sure = string(a.known.id(entry))
		}
	}
	if sure == "" {
		return 0, ""
	}
	return n, sure
}

// listedWithout reports whether an answer that speaks for a record's place lacks it.
func (a *Auditor) listedWithout(entry int32) (lacking bool) {
	at := a.known.place(entry)
	a.discs.tree.Search(&index.Search{Centre: at, Visit: func(number int32) {
		d, distance := &a.discs.all[number], sphere.Between(a.discs.tree.Centre(number), at)
		lacking = lacking || distance < d.believed-slack(distance) && a.covers(d, at) && !slices.Contains(a.discs.entries(d), entry)
	}})
	return lacking
}

// warnOfCopies is silent if the service leaves out other records too, since that explains these as well.
func (a *Auditor) warnOfCopies(all *warnings) {
	if n, sure := a.copies(); n > 0 && a.holes.count == 0 && a.caps.unexplained == nil {
		all.add(warning.PromotedRecords, "record %s came out of turn, at the very place of another record, and is missing from other answers there. "+
			"It seems to be a sponsored copy with an id of its own. The interval allows for %s like it. If the request can turn promotions off, "+
			"the count can be exact.", name(sure), figure.Plural(int(n), "record"))
	}
}

// notLasting returns the most records of the region that would be missing if their places were asked about again.
// It goes by the records that later short answers spoke for, since those hold whatever the order.
func (a *Auditor) notLasting() float64 {
	const (
		unlisted = iota
		untested
		lasted
		lost
	)
	fate, lister := make([]uint8, a.known.len()), make([]int32, a.known.len())
	for number := range int32(len(a.discs.all)) {
		d := &a.discs.all[number]
		for _, entry := range a.discs.entries(d) {
			lister[entry] = number
			if fate[entry] == unlisted {
				fate[entry] = untested
			} else {
				fate[entry] = lasted
			}
		}
		if !d.short {
			continue
		}
		a.eachCovered(number, func(entry int32, _ int, _ float64) {
			if fate[entry] != unlisted && lister[entry] != number {
				fate[entry] = lost
			}
		})
	}
	var n [lost + 1]float64
	for entry, f := range fate {
		if a.inRegion(sphere.Point(a.known.place(int32(entry)))) {
			n[f]++
		}
	}
	if n[lost] == 0 {
		return 0
	}
	// One that has lasted so far may have closed since, so it is no surer than one that was never tested.
	share := min((n[lost]+sigmas*math.Sqrt(n[lost]))/(n[lost]+n[lasted]), 1)
	return n[lost] + share*(n[untested]+n[lasted])
}
