package audit

import (
	"context"
	"errors"
	"hash/fnv"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// On a sound service the checks take at most one call in callsPerCheck, or leastChecks if that is more.
	callsPerCheck, leastChecks = 50, 3
	// A budget below this many queries keeps none back for the last check.
	leastToReserve = 10
	// Answers are kept for a restart until they hold this many records, which is some 100 MB.
	mostKept = 250_000
	// After this many answers that are full of rows with no place, no other will come.
	mostUnplaced = 5
)

// ErrRevised means that the answers so far must be read in a new way. The method should call Restart and begin again.
var ErrRevised = errors.New("the source's limits were revised")

// Config sets up a Checker.
type Config struct {
	Oracle oracle.Oracle
	Region *region.Region
	// Budget is the most calls, the checks' own among them.
	Budget int
	// Tiled is true for a method that takes any answer as it comes, so that queries may be moved or
	// turned into discs. Crawl is true if it loses nothing by a restart.
	Tiled, Crawl bool
	// Expected, if set, is in proportion to the records that a prior expects in a shape. Likely returns the places where it expects most.
	Expected func(oracle.Shape) float64
	Likely   func(n int) []orb.Point
	// Progress, if set, is called after each answer.
	Progress func(oracle.Usage)
}

// A Checker is a method's way to an oracle. It audits each answer, and adds the calls
// that test the service. These depend on nothing but the answers, so a seed repeats them.
// One goroutine must own it.
type Checker struct {
	// Take is given each answer that the method did not ask for. The method sets it.
	Take func(oracle.Answer) error

	config  Config
	auditor *Auditor
	budget  *oracle.Budget
	pages   int

	// flying holds the calls sent and not yet received, and wanted those that the method awaits, both oldest first.
	flying, wanted []*call
	// history holds every call received, and log those that were audited, as the auditor numbers them.
	history, log []*call
	// kept counts the records that the log holds.
	kept int
	// checks counts the calls that the method did not ask for.
	checks int
	// rewritten is true if an answer in the log has been replaced since the last restart.
	rewritten bool
	// onGrid finds the call for a point of the service's grid.
	onGrid map[orb.Point]*call
	// failure is the first error of a call that was under way.
	failure error

	// texts is nil unless the service takes only a gazetteer's places.
	texts *texts

	watch
	flakiness
	finishing
	changeTests
}

// A call is one query and its answer as sent.
type call struct {
	// sent is the query as a cache knows it. query differs only once a point has come to stand for its disc.
	sent, query oracle.Shape
	// meant is the method's own query, before a box was widened.
	meant  oracle.Shape
	answer oracle.Answer
	// sentAfter is the number of answers received before it was sent, and number its own place among them.
	sentAfter, number            int
	received, audited, revisited bool
	// replaced is true if its answer has changed since it was last audited.
	replaced bool
	// length and fingerprint sum up the records, whatever their order.
	length      int
	fingerprint uint64
	// asked is how often its query has been put, and short is true if its claim rests on having fewer than k records.
	asked int
	short bool
	standing
	// repeats is true for a check that puts the query of an answer in the log.
	repeats bool
	// wanted is the length that its witness had, and partial is true if it brought only a part of those records.
	// fitsWitness is true if it has a known record that the witness's query could find.
	wanted               int
	partial, fitsWitness bool
	// across is its twin on the other side of the antimeridian, and twin is true for that.
	across *call
	twin   bool
	// handed is the corrected answer, kept for a point of a grid. proved is its radius.
	handed *oracle.Answer
	proved float64
}

// NewChecker returns a Checker that has made no call.
func NewChecker(config Config) *Checker {
	limits := config.Oracle.Limits()
	c := &Checker{
		config: config, auditor: New(limits), budget: oracle.NewBudget(config.Oracle, config.Budget), pages: max(limits.Pages, 1),
		onGrid: map[orb.Point]*call{}, watch: watch{patience: 1}, Take: func(oracle.Answer) error { return nil },
	}
	if limits.Gazetteer != nil {
		c.withTexts(limits)
	}
	c.auditor.inRegion, c.auditor.upheld = config.Region.Contains, map[oracle.Shape]bool{}
	return c
}

// Limits returns the service's limits as they are known now.
func (c *Checker) Limits() oracle.Limits {
	limits := c.auditor.Limits()
	if c.texts != nil {
		limits.Radius, limits.Tolerance = c.texts.limits.Radius, c.texts.limits.Tolerance
	}
	return limits
}

// Usage returns the cost so far.
func (c *Checker) Usage() oracle.Usage { return c.budget.Usage() }

// Checks returns the number of calls that the method did not ask for.
func (c *Checker) Checks() int { return c.checks }

// Answers returns the number of answers received.
func (c *Checker) Answers() int { return len(c.history) }

// Waiting returns the number of queries under way.
func (c *Checker) Waiting() int { return len(c.flying) }

// AsShown returns a record that was handed on, at the place that the service gave it.
func (c *Checker) AsShown(record oracle.Record) oracle.Record { return c.auditor.AsShown(record) }

// Reserved returns the calls that are kept back for the checks.
func (c *Checker) Reserved() int {
	switch {
	case c.config.Budget < leastToReserve*c.pages:
		return 0
	case c.wrong > 0 || c.bad > 0:
		return habit * c.pages
	case c.sparing():
		return 0
	}
	return c.pages
}

// sparing reports whether a check needs a plain sign of trouble. Stored answers without coordinates can
// be replayed but not estimated from, so a sound service must get the very queries that it always has.
func (c *Checker) sparing() bool { return c.auditor.stated.RankOnly }

// CanSend reports whether the budget allows the method another query now.
func (c *Checker) CanSend() bool { return c.budget.Left()-c.Reserved() >= c.pages }

// allowed returns how many more checks a service that shows no fault may be put to.
func (c *Checker) allowed() int {
	usage := c.budget.Usage().Calls
	perQuery := max(usage/max(len(c.history), 1), 1)
	return (max(usage/callsPerCheck, leastChecks) - c.checks) / perQuery
}

// Send starts a query of the method's.
func (c *Checker) Send(ctx context.Context, query oracle.Shape) error {
	p, err := c.start(ctx, c.widen(c.steer(query)))
	if err == nil {
		p.meant, c.wanted = query, append(c.wanted, p)
	}
	return err
}

// start sends a query, unless the service would move it to a point that it has answered for.
func (c *Checker) start(ctx context.Context, query oracle.Shape) (*call, error) {
	g := c.auditor.reading.grid
	gridded := g.decimals > 0 && c.config.Tiled
	if p := c.onGrid[g.snap(query.Centre)]; p != nil && gridded {
		return p, nil
	}
	p, err := c.send(ctx, query)
	if err == nil && gridded {
		c.onGrid[g.snap(query.Centre)] = p
	}
	return p, err
}

func (c *Checker) send(ctx context.Context, query oracle.Shape) (*call, error) {
	if err := c.budget.SendQuery(ctx, query); err != nil {
		return nil, err
	}
	p := &call{sent: query, query: query, sentAfter: len(c.history), asked: 1}
	c.flying = append(c.flying, p)
	return p, nil
}

// await receives answers, in the order asked, up to that of a call.
func (c *Checker) await(p *call) error {
	for !p.received && c.failure == nil {
		next := c.flying[0]
		c.flying = c.flying[1:]
		if _, next.answer, c.failure = c.budget.ReceiveQuery(); c.failure != nil {
			break
		}
		next.received, next.number = true, len(c.history)
		next.describe(c.auditor)
		c.history = append(c.history, next)
		if c.config.Progress != nil {
			c.config.Progress(c.budget.Usage())
		}
	}
	return c.failure
}

func (p *call) describe(a *Auditor) {
	p.length, p.short, p.fingerprint = len(p.answer.Records), a.frame(p.query, p.answer).short, 0
	for _, record := range p.answer.Records {
		hash := fnv.New64a()
		_, _ = hash.Write([]byte(record.ID))
		p.fingerprint += hash.Sum64() * hash.Sum64()
	}
}

// ask makes one call of the checks' own, and waits for its answer.
func (c *Checker) ask(ctx context.Context, query oracle.Shape) (*call, error) {
	p, err := c.send(ctx, query)
	if err != nil {
		return nil, err
	}
	if err := c.await(p); err != nil {
		return nil, err
	}
	c.checks += max(p.answer.Calls, 1)
	return p, nil
}

// check asks, and hands the method the audited answer.
func (c *Checker) check(ctx context.Context, query oracle.Shape) error {
	p, err := c.ask(ctx, query)
	if err != nil {
		return err
	}
	return c.handOver(ctx, p)
}

func (c *Checker) handOver(ctx context.Context, p *call) error {
	answer, err := c.admit(ctx, p)
	if err != nil {
		return err
	}
	return c.Take(answer)
}

// Receive returns the answer to the method's oldest query, checked and corrected. Its Searched
// may differ from the query, and is zero if it says nothing of any ground.
// A method must pass the error up unchanged.
func (c *Checker) Receive(ctx context.Context) (oracle.Answer, error) {
	answer, err := c.receive(ctx)
	if err != nil {
		return answer, err
	}
	return answer, c.revised(false)
}

func (c *Checker) receive(ctx context.Context) (oracle.Answer, error) {
	if len(c.wanted) == 0 {
		return oracle.Answer{}, errors.New("no query is under way")
	}
	p := c.wanted[0]
	c.wanted = c.wanted[1:]
	answer, err := c.admit(ctx, p)
	if err == nil && c.texts != nil {
		return answer, c.watchTexts(ctx)
	}
	if err == nil {
		err = c.fillCell(ctx, p, &answer)
	}
	if err == nil {
		err = c.followUp(ctx)
	}
	if err == nil {
		err = c.keepWatch(ctx)
	}
	return answer, err
}

// admit waits for an answer, asks again if it is in doubt, and audits it.
func (c *Checker) admit(ctx context.Context, p *call) (oracle.Answer, error) {
	if p.handed != nil {
		return *p.handed, nil
	}
	if err := c.await(p); err != nil {
		return oracle.Answer{}, err
	}
	if c.texts != nil {
		return c.audit(p), nil
	}
	firm, err := c.makeFirm(ctx, p)
	if err != nil || !firm {
		return oracle.Answer{}, err
	}
	answer := c.audit(p)
	if c.auditor.unplacedAnswers >= mostUnplaced && c.auditor.known.len() == 0 && !p.short {
		return answer, fault.Inputf("all %d answers so far were filled by rows with no usable position, which leave no room for the others. "+
			"Raise k above their number, or filter them out in the request; if every row is like that, check the paths of lat and lon", len(c.log))
	}
	return c.bothSides(ctx, p, answer)
}

// audit puts an answer in the log, and through the auditor.
func (c *Checker) audit(p *call) oracle.Answer {
	p.audited, c.log = true, append(c.log, p)
	answer, verdict := c.observe(p)
	c.weigh(p, answer, verdict)
	if c.kept += p.length; !c.canReplay() {
		c.letGo(p)
	}
	return answer
}

func (c *Checker) observe(p *call) (oracle.Answer, verdict) {
	if c.texts != nil {
		return c.observeText(p)
	}
	answer, verdict := c.auditor.observe(p.query, p.answer)
	p.proved, answer.Searched = answer.Proved, p.narrowed(answer.Searched)
	if p.twin {
		answer.Searched = oracle.Shape{}
	}
	if g := c.auditor.reading.grid; g.decimals > 0 && c.config.Tiled && !verdict.void {
		p.handed, c.onGrid[g.snap(p.query.Centre)] = &answer, p
	}
	p.assumed = verdict.assumed
	return answer, verdict
}

func (c *Checker) canReplay() bool { return c.kept <= mostKept }

// letGo frees the records of the log, once it has grown too large to be read again.
func (c *Checker) letGo(last *call) {
	if c.kept-last.length <= mostKept {
		for _, p := range c.history {
			if p.audited {
				p.answer.Records = nil
			}
		}
	}
	last.answer.Records = nil
}

// Close waits for the queries under way, so that none outlives the run.
func (c *Checker) Close() {
	for c.budget.Waiting() > 0 {
		_, _, _ = c.budget.ReceiveQuery() // The run has ended, for a better reason than these can give.
	}
}

// Allowance returns what the service's faults add to the doubt. covered is true if the answers cover the whole region.
func (c *Checker) Allowance(covered bool) Allowance {
	w := c.auditor.allowance(covered)
	w.Open = w.Open || c.rewritten || c.unconfirmed != ""
	if c.unconfirmed != "" && c.madeUp {
		w.Below += float64(c.auditor.known.len()) - float64(c.anchors)
	}
	if m := c.auditor.misses(); w.Open && !c.auditor.stated.RankOnly && (m == nil || !m.splitByArea()) {
		w.Below = max(w.Below, c.auditor.notLasting())
	}
	c.allowForFlakiness(&w, covered)
	if c.texts != nil {
		c.allowForTexts(&w)
	}
	return w
}

// Warnings returns one warning for each kind of fault seen.
func (c *Checker) Warnings() []sampling.Warning {
	var all warnings
	if c.unconfirmed != "" {
		all.add(warning.Unconfirmed, "%s, so the last answers may be those of a service that had begun to block. "+
			"Counts and sums are lower bounds. Run it again, with calls to spare.", c.unconfirmed)
	}
	c.warnOfFlakiness(&all)
	if c.texts != nil {
		c.warnOfTexts(&all)
	}
	return slices.Concat(all, c.auditor.Warnings())
}
