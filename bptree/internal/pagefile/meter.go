package pagefile

import (
	"context"
	"errors"
	"math"

	"golang.org/x/time/rate"
)

// ErrBudget is returned for a read that the budget does not cover. The read is not made.
var ErrBudget = errors.New("the page budget is spent")

// A Meter counts reads and holds them to a budget and a rate. The zero Meter allows any number.
type Meter struct {
	// Budget bounds Reads. Zero means no bound.
	Budget int
	// Limiter, if set, spaces the reads.
	Limiter *rate.Limiter
	// Reads counts pages fetched, and any request that brought no new page.
	Reads int
	// Progress, if set, is told of each new count.
	Progress func(reads int)

	// held is kept back from the budget for a last check of the file.
	held int
}

// Left returns the reads that the budget still allows.
func (m *Meter) Left() int {
	if m.Budget == 0 {
		return math.MaxInt32
	}
	return max(m.Budget-m.held-m.Reads, 0)
}

// Spend accounts for one page that is about to be read.
func (m *Meter) Spend(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if m.Left() == 0 {
		return ErrBudget
	}
	if m.Limiter != nil {
		if err := m.Limiter.Wait(ctx); err != nil {
			return err
		}
	}
	if m.Reads++; m.Progress != nil {
		m.Progress(m.Reads)
	}
	return nil
}
