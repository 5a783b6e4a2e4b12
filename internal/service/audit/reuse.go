package audit

import "github.com/nearcount/nearcount/oracle"

// Reuse is Recall for a run that goes on to make calls of its own. Those can test the service, so nothing is judged yet.
func (c *Checker) Reuse(answers []oracle.Answer) []oracle.Answer {
	upheld := c.auditor.upheld
	recalled := c.Recall(answers)
	c.auditor.upheld = upheld
	return recalled
}
