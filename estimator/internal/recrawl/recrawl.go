// Package recrawl covers a region again, where an earlier crawl has shown where nearly every record is.
// It only chooses queries, and leaves what it cannot foresee to an ordinary crawl, which also proves the cover.
package recrawl

import (
	"context"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Config sets up a Recrawl.
type Config struct {
	Region *region.Region
	// Limits may be changed between runs.
	Limits oracle.Limits
	// Texts is needed if Limits has a Gazetteer.
	Texts design.Texts
	// Records are the earlier crawl's, and Queries the number that it took.
	Records []oracle.Record
	Queries int
}

// A Recrawl places queries that the earlier records would nearly fill, and that overlap little.
type Recrawl struct {
	Config
	known *known
	front *front
	boxes *boxes
	// asked holds every query sent.
	asked map[oracle.Shape]bool
}

// New prepares a recrawl.
func New(config Config) *Recrawl {
	c := &Recrawl{Config: config, known: newKnown(config.Region, config.Records), asked: map[oracle.Shape]bool{}}
	c.front, c.boxes = &front{Recrawl: c}, newBoxes(c)
	return c
}

// A planner places the queries of one kind of search.
type planner interface {
	// next returns false if there is no query until another answer has come.
	next() (oracle.Shape, bool)
	// settle is told of the answer to its oldest query, once that has been taken in.
	settle(oracle.Answer)
}

// Take takes in an answer, whoever asked for it.
func (c *Recrawl) Take(answer oracle.Answer) {
	proof := design.ProofOf(answer, c.Limits)
	news := c.known.take(answer, proof)
	if proof.Form == oracle.Disc {
		c.front.prove(proof, news.opened <= tuning.Surprise*float64(c.Limits.K))
	}
}

// Run asks until nothing is left that it can foresee, or the budget would not finish the region. After an error it may be run again.
func (c *Recrawl) Run(ctx context.Context, asker design.Asker) error {
	c.front.flying, c.boxes.flying = nil, nil
	var plan planner = c.front
	if c.Limits.Search == oracle.BoxSearch {
		plan = c.boxes
	}
	window := tuning.RecrawlWindow
	if c.Limits.Gazetteer != nil {
		window = 1 // The checks may send a place name too, and none is sent twice.
	}
	for flying := 0; ; flying-- {
		for flying < window && asker.CanSend() && c.mayGoOn(asker.QueriesLeft()) {
			query, ok := plan.next()
			if !ok {
				break
			}
			if err := asker.SendQuery(ctx, query); err != nil {
				return err
			}
			c.asked[query] = true
			flying++
		}
		if flying == 0 {
			return nil
		}
		answer, err := asker.Receive()
		if err != nil {
			return err
		}
		c.Take(answer)
		plan.settle(answer)
	}
}

// mayGoOn keeps back the end of a budget that is too small, as a crawl does, so that the rest of the region can be estimated.
func (c *Recrawl) mayGoOn(left int) bool {
	sent, checked := len(c.asked), c.known.all.checked
	needed := tuning.RecrawlRoom * float64(sent) * (float64(c.known.earlier) - checked) / max(checked, 1)
	return float64(sent) < tuning.MostRecrawl*float64(c.Queries) && (left > (sent+left)/tuning.CrawlReserve || needed < float64(left))
}
