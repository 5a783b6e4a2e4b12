package audit

import (
	"context"

	"github.com/nearcount/nearcount/oracle"
)

// revised returns ErrRevised if the method should start again. At the end of a census that costs nothing.
func (c *Checker) revised(census bool) error {
	a := c.auditor
	if a.holes.count > a.holes.judged+a.holes.judged/2 || a.reading.blur > mostBlur && c.isCheckpoint() {
		a.misses()
	}
	needed, better := a.revision()
	// An estimate loses its passes, which by a third of the budget hold an eighth of its precision.
	cheap := census || c.config.Crawl || 3*c.budget.Usage().Calls < c.config.Budget
	if (needed || c.rewritten || c.shouldAskDiscs() || better && cheap) && a.restarts < maxRestarts && c.canReplay() {
		return ErrRevised
	}
	return nil
}

// isCheckpoint is true ever more rarely: for eight answers in each doubling of the log.
func (c *Checker) isCheckpoint() bool {
	const perDoubling = 8
	return len(c.log)%(1+len(c.log)/perDoubling) == 0
}

func (c *Checker) shouldAskDiscs() bool {
	a := c.auditor
	coarse := a.reading.blur > mostBlur && a.holes.count >= habit
	same := a.reading.unordered && a.sameAnswer()
	return c.config.Tiled && a.stated.TakesDiscs && a.stated.Search.Form() == oracle.Point && (a.habits.notNearest || coarse || same)
}

// Restart reads all the answers again by what is known now, and returns them for the method to begin with. No call is lost.
func (c *Checker) Restart(ctx context.Context) ([]oracle.Answer, error) {
	c.Take = func(oracle.Answer) error { return nil }
	for len(c.wanted) > 0 {
		if _, err := c.receive(ctx); err != nil {
			return nil, err
		}
	}
	a := c.auditor
	a.restarts++
	c.endTested = c.endTested && a.stated.Search.Form() == oracle.Point
	if c.shouldAskDiscs() {
		c.askDiscs()
	}
	if c.rewritten {
		a.forgetOmissions()
	}
	c.rewritten = false
	return c.readAgain(), nil
}

// Recall begins with settled answers from an earlier run, at no cost, and returns them checked and corrected.
func (c *Checker) Recall(answers []oracle.Answer) []oracle.Answer {
	// No call may follow, so contradictions are judged at once.
	c.auditor.upheld = nil
	for _, answer := range answers {
		p := &call{sent: answer.Searched, query: answer.Searched, answer: answer, number: len(c.history), received: true, audited: true, asked: 1}
		p.describe(c.auditor)
		c.history, c.log = append(c.history, p), append(c.log, p)
		corrected, verdict := c.observe(p)
		c.weigh(p, corrected, verdict)
	}
	if c.surprise >= longSilence/2 || c.bad >= mostPatience {
		c.unconfirmed = "the stored answers end in a long run that shows no record known to be there"
	}
	return c.readAgain()
}

// readAgain puts the log through the auditor until its reading is steady.
func (c *Checker) readAgain() []oracle.Answer {
	a := c.auditor
	answers := make([]oracle.Answer, len(c.log))
	// A reading can bring a limit to light, and that another.
	const mostReadings = 4
	for range mostReadings {
		a.reset()
		clear(c.onGrid)
		for i, p := range c.log {
			p.handed, p.replaced = nil, false
			answers[i], _ = c.observe(p)
		}
		if needed, better := a.revision(); !needed && !better {
			break
		}
	}
	for i, p := range c.log {
		answers[i] = c.joinSides(p, answers[i])
		if p.assumed && !c.surrounded(p) {
			answers[i].Proved = a.discs.all[i].believed
		}
	}
	return answers
}

// askDiscs turns the run into a radius search. A point's answer is that of the largest disc, and proves it only if short.
func (c *Checker) askDiscs() {
	a := c.auditor
	for _, p := range c.history {
		if p.query.Form != oracle.Point {
			continue
		}
		p.query = oracle.DiscAt(p.query.Centre, a.stated.Radius)
		p.answer.Searched = p.query
		if !p.short {
			p.answer.Proved = oracle.ProvesNothing
		}
	}
	a.becomeRadiusSearch()
}
