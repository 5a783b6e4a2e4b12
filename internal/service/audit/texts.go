package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

const (
	// After firstDuds texts in a row have proved nothing, the service is tested. Each false alarm doubles the number, up to longSilence.
	firstDuds = 8
	// The service has stopped if textWitnesses in a row fail. If it knows only two texts in three, that happens by chance once in 60,000.
	textWitnesses = 10
	// A source that gets no usable answer to its first hopelessTexts is wrongly described.
	hopelessTexts = 40
	// A fresh text is looked for among the nearbyTexts nearest to a point.
	nearbyTexts = 8
	// The order of fewer than tellingOrder records can fit a wrong town by chance.
	tellingOrder = 10
	// A census asks at up to spotChecks more texts, where it rests most on trust.
	spotChecks = 3
)

// texts is the part of a Checker for a service that takes only a gazetteer's places. No text is sent twice,
// so the checks ask at fresh ones. Each answer is located before the Auditor sees it, as one to a plain nearest search.
type texts struct {
	limits oracle.Limits
	sent   map[orb.Point]bool
	// read runs beside the Checker's log.
	read []textAnswer
	// useless lists the places that were unknown, or taken for others.
	useless []orb.Point
	// duds counts the latest answers in a row that proved nothing, and patience is the number that starts a test.
	duds, patience int
	// holes is the Auditor's count of them when the discs were last gone over.
	holes, spotChecked int
}

// A textAnswer is what became of one text.
type textAnswer struct {
	fix
	fate fate
	// evidence is the service's own words for a text that it rejected.
	evidence string
}

type fate uint8

const (
	located fate = iota
	// empty: it listed nothing, under a radius. That may be true, or the text may be unknown.
	empty
	unknown
	elsewhere
)

// withTexts sets a Checker up for a gazetteer. The radius and the tolerance go into each answer's proof, so the Auditor has neither.
func (c *Checker) withTexts(limits oracle.Limits) {
	c.texts = &texts{limits: limits, sent: map[orb.Point]bool{}, patience: firstDuds}
	limits.Radius, limits.Tolerance, limits.TakesDiscs = 0, 0, false
	c.auditor = New(limits)
}

// Sent reports whether a gazetteer's place has been answered for.
func (c *Checker) Sent(place orb.Point) bool { return c.texts.sent[place] }

// Duds lists the gazetteer's places that the service did not know, or took for others.
func (c *Checker) Duds() []orb.Point { return c.texts.useless }

func (t *texts) textOf(p *call) string { return t.limits.Gazetteer.Nearest(p.query.Centre, 1)[0].Text }

// observeText puts the answer that is next in the log through the Auditor, with the centre and the proof that can be believed.
// A text that proves nothing comes back with no Searched. An empty answer under a radius keeps it, and proves nothing.
func (c *Checker) observeText(p *call) (oracle.Answer, verdict) {
	t, number := c.texts, int(c.auditor.answers)
	t.sent[p.query.Centre] = true
	if number == len(t.read) {
		t.read = append(t.read, c.judgeText(p))
		if t.read[number].fate >= unknown {
			t.useless = append(t.useless, p.query.Centre)
		}
	}
	read, answer := t.read[number], p.answer
	answer.Doubts = slices.DeleteFunc(slices.Clone(answer.Doubts), isRejection)
	answer.Searched, answer.Proved = oracle.PointAt(read.centre), oracle.ProvesNothing
	if read.fate == located && read.proved > 0 {
		answer.Proved = read.proved
	}
	answer.Records = slices.Clone(answer.Records)
	slices.SortStableFunc(answer.Records, func(a, b oracle.Record) int {
		return cmp.Compare(sphere.Distance(read.centre, a.Point), sphere.Distance(read.centre, b.Point))
	})
	answer, verdict := c.auditor.observe(answer.Searched, answer)
	if read.fate != located {
		answer.Proved = oracle.ProvesNothing
	}
	if read.fate >= unknown {
		answer.Searched, verdict.void = oracle.Shape{}, true
	}
	return answer, verdict
}

func isRejection(d oracle.Doubt) bool { return d.Code == warning.UnknownPlaces }

func (c *Checker) judgeText(p *call) textAnswer {
	t, at := c.texts, p.query.Centre
	read := textAnswer{fix: fix{centre: at}, fate: unknown}
	if i := slices.IndexFunc(p.answer.Doubts, isRejection); i >= 0 {
		read.evidence = plain(p.answer.Doubts[i].Evidence)
		return read
	}
	if len(p.answer.Records) == 0 {
		if t.limits.Radius > 0 && !c.knowsRecordNear(at) {
			read.fate = empty
		}
		return read
	}
	f, ok := locatePlace(at, p.answer, t.limits)
	if ok {
		return textAnswer{fix: f}
	}
	if first := p.answer.Records[0].Point; onEarth(first) {
		read.centre = first
	}
	read.fate = elsewhere
	return read
}

// knowsRecordNear reports whether the answer for a place is bound to list a record that has been seen.
func (c *Checker) knowsRecordNear(at orb.Point) bool {
	limits := c.texts.limits
	within := (1-earthSlack)*limits.Reach() - limits.Gazetteer.OffBy() - limits.Tolerance
	return c.auditor.known.nearestThat(sphere.Vector(at), within, func(int32) bool { return true }) != none
}

// refuteTexts takes back the discs that rested on trust and too few records, and have proved to hold a record that they left out.
func (c *Checker) refuteTexts() {
	t, a := c.texts, c.auditor
	if t.holes == a.holes.count {
		return
	}
	t.holes = a.holes.count
	for i := range a.discs.all {
		if d, read := &a.discs.all[i], &t.read[i]; d.faulted && read.fate == located && !read.pinned && d.length < tellingOrder {
			read.fate, c.rewritten = elsewhere, true
		}
	}
}

// watchTexts follows an answer of the method's. It ends the run if no text is of any use, or if the service has stopped.
func (c *Checker) watchTexts(ctx context.Context) error {
	t := c.texts
	c.refuteTexts()
	if t.duds++; t.read[len(t.read)-1].fate == located {
		t.duds, c.unconfirmed = 0, ""
	}
	if t.duds == hopelessTexts {
		if err := c.checkHope(); err != nil {
			return err
		}
	}
	if t.duds == 0 || t.duds%t.patience != 0 {
		return nil
	}
	t.patience = min(2*t.patience, longSilence)
	return c.callTextWitnesses(ctx)
}

// checkHope returns an error if every text so far was rejected, or had an answer that fits no point near it.
func (c *Checker) checkHope() error {
	t := c.texts
	if len(t.read) == 0 || slices.ContainsFunc(t.read, func(r textAnswer) bool { return r.fate < unknown }) {
		return nil
	}
	if t.count(elsewhere) > 0 {
		return fault.Inputf("none of %s got an answer that is in order of distance from anywhere near its place, such as %q. "+
			"The service must list the nearest first: check its sort order, the gazetteer's lat and lon, and `tolerance`",
			figure.Plural(len(t.read), "place name"), t.textOf(c.log[t.first(elsewhere)]))
	}
	return cmp.Or(c.withdrawAll(), fault.Inputf("the service found nothing for any of %s: %s. Check the request, and that the "+
		"gazetteer writes its places as the service does, with any leading zeros", figure.Plural(len(t.read), "place name"), c.describeUnknown()))
}

func (t *texts) first(f fate) int {
	return slices.IndexFunc(t.read, func(r textAnswer) bool { return r.fate == f })
}

func (t *texts) count(f fate) (n int) {
	for _, read := range t.read {
		if read.fate == f {
			n++
		}
	}
	return n
}

// freshText returns a place near a point that has not been sent, and whose answer cannot be empty.
func (c *Checker) freshText(near orb.Point) (oracle.Shape, bool) {
	for _, place := range c.texts.limits.Gazetteer.Nearest(near, nearbyTexts) {
		if !c.texts.sent[place.Point] && c.knowsRecordNear(place.Point) {
			return oracle.PointAt(place.Point), true
		}
	}
	return oracle.Shape{}, false
}

// callTextWitnesses asks beside texts that had good answers, until one has too. If none does, it ends the run.
func (c *Checker) callTextWitnesses(ctx context.Context) error {
	t, failed, lastGood := c.texts, 0, -1
	for i, read := range t.read {
		if read.fate == located {
			lastGood = i
		}
	}
	// The earliest lie far apart, and the latest may all be at the edge of the service's area.
	for i := 0; i <= lastGood && failed < textWitnesses && c.budget.Left() >= c.pages; i++ {
		query, ok := c.freshText(c.log[i].query.Centre)
		if !ok || t.read[i].fate != located {
			continue
		}
		if err := c.check(ctx, query); err != nil {
			return err
		}
		if t.read[len(t.read)-1].fate == located {
			t.duds, c.unconfirmed = 0, ""
			return nil
		}
		failed++
	}
	if failed < textWitnesses {
		if failed > 0 && t.duds >= firstDuds {
			c.unconfirmed = fmt.Sprintf("the last %d place names found nothing", t.duds+failed)
		}
		return nil
	}
	var doubtful []oracle.Shape
	for _, p := range c.log[lastGood+1:] {
		doubtful = append(doubtful, p.query)
	}
	return cmp.Or(c.withdraw(doubtful), fault.Outagef("the service seems to have begun blocking: %d place names beside ones that had records, such as %q, "+
		"now get none that fit. The %s since the last good one will not be replayed. Wait, and lower the rate",
		failed, t.textOf(c.log[len(c.log)-1]), figure.Plural(len(doubtful), "answer")))
}

// finishTexts makes the last checks.
func (c *Checker) finishTexts(ctx context.Context, covered bool) error {
	t := c.texts
	if err := c.checkHope(); err != nil {
		return err
	}
	for ; covered && t.spotChecked < spotChecks && c.CanSend(); t.spotChecked++ {
		query, ok := c.leastSure()
		if !ok {
			break
		}
		if err := c.check(ctx, query); err != nil {
			return err
		}
		c.refuteTexts()
	}
	if t.duds == 0 {
		return nil
	}
	return c.callTextWitnesses(ctx)
}

// leastSure returns a fresh text that tests a disc which rests on trust: on a short answer, or on the order of a few records.
// It lies by the last record, where a clamped k would show, or by the disc's own place, where a wrong town would.
func (c *Checker) leastSure() (best oracle.Shape, found bool) {
	t, widest := c.texts, 0.0
	for i, read := range t.read {
		p := c.log[i]
		near := p.query.Centre
		switch {
		case read.fate != located || read.proved <= widest:
			continue
		case p.length < t.limits.K && p.length == c.auditor.caps.longest && len(p.answer.Records) > 0:
			near = p.answer.Records[len(p.answer.Records)-1].Point
		case read.pinned || p.length >= tellingOrder:
			continue
		}
		if query, ok := c.freshText(near); ok {
			best, found, widest = query, true, read.proved
		}
	}
	return best, found
}

// allowForTexts allows for the discs that rest on trust, once the gazetteer has proved less sure than it is stated to be.
func (c *Checker) allowForTexts(w *Allowance) {
	t := c.texts
	var trusting, few, pinned, wide float64
	for i, read := range t.read {
		switch {
		case read.fate != located || math.IsInf(read.proved, 1):
		case !read.pinned:
			if trusting++; c.log[i].length < tellingOrder {
				few++
			}
		case read.leastOff > t.limits.Gazetteer.OffBy():
			pinned, wide = pinned+1, wide+1
		default:
			pinned++
		}
	}
	// A disc that is a little off loses about a record at its rim. One from another town may lose an answer's worth.
	wrongTown := few * float64(t.count(elsewhere)) / float64(len(t.read)+1)
	if lost := trusting*wide/(pinned+1) + wrongTown*float64(t.limits.K); lost > 0 {
		w.Above += lost + sigmas*math.Sqrt(lost+1)
	}
}

func (c *Checker) describeUnknown() string {
	i := c.texts.first(unknown)
	return cmp.Or(c.texts.read[i].evidence, fmt.Sprintf("for %q, the answer was empty", c.texts.textOf(c.log[i])))
}

func (c *Checker) warnOfTexts(all *warnings) {
	t := c.texts
	if n := t.count(unknown); n > 0 {
		all.add(warning.UnknownPlaces, "the service did not know %d of the %s sent: %s. They proved nothing, and others were asked in their stead. "+
			"A gazetteer without them would save those calls.", n, figure.Plural(len(t.read), "place name"), c.describeUnknown())
	}
	if n := t.count(elsewhere); n > 0 {
		all.add(warning.PlacesElsewhere, "the answers to %d of the %s sent, such as %q, fit no point near the gazetteer's. The service may take them "+
			"for other places of the same name. They proved nothing, and others were asked in their stead.",
			n, figure.Plural(len(t.read), "place name"), t.textOf(c.log[t.first(elsewhere)]))
	}
	var w Allowance
	c.allowForTexts(&w)
	off := slices.MaxFunc(append([]textAnswer{{}}, t.read...), func(a, b textAnswer) int { return cmp.Compare(a.leastOff, b.leastOff) }).leastOff
	if stated := t.limits.Gazetteer.OffBy(); w.Above > 0 && off > stated {
		all.add(warning.PlacesOff, "the service puts some place names as far as %s from the gazetteer's point, where %s was allowed for. Some answers had too "+
			"few records to show their own point, so the interval has room for what they may have missed. Raise 'place_error' in the source file.",
			sphere.FormatLength(off), sphere.FormatLength(stated))
	}
}
