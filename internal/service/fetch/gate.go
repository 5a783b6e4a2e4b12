package fetch

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Requests leave evenly but arrive with jitter, and a service counts arrivals.
// Running at 97% of the rate leaves 30 ms of slack in every second. A fast
// source may spend 20 of those on catching up after a late timer.
const (
	headroom = 0.97
	catchUp  = 0.02
)

// A gate lets requests out one at a time: lowest turn first, no faster than the
// rate, and no more at once than it has slots. Callers read answers in the
// order asked, so a retry that queued afresh would hold up all the others.
type gate struct {
	limiter *rate.Limiter
	slots   chan struct{}

	mu      sync.Mutex
	waiting []*waiter // sorted by turn
	pumping bool
	resume  time.Time // nothing is let out before this
	refusal error     // if not nil, requests get this until resume and do not wait
}

type waiter struct {
	turn    Turn
	verdict chan error
}

func newGate(perSecond float64, slots int) *gate {
	burst := int(min(max(perSecond*catchUp, 1), float64(slots)))
	return &gate{limiter: rate.NewLimiter(rate.Limit(perSecond*headroom), burst), slots: make(chan struct{}, slots)}
}

// enter waits until a request may be sent. If it returns nil, call leave afterwards.
func (g *gate) enter(ctx context.Context, turn Turn) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &waiter{turn: turn, verdict: make(chan error, 1)}
	g.join(w)
	select {
	case err := <-w.verdict:
		if err != nil || ctx.Err() == nil {
			return err
		}
		g.leave()
	case <-ctx.Done():
		if !g.withdraw(w) && <-w.verdict == nil {
			g.leave()
		}
	}
	return ctx.Err()
}

func (g *gate) leave() { <-g.slots }

func (g *gate) join(w *waiter) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.refusal != nil && time.Now().Before(g.resume) {
		w.verdict <- g.refusal
		return
	}
	g.refusal = nil
	i, _ := slices.BinarySearchFunc(g.waiting, w.turn, func(w *waiter, t Turn) int { return cmp.Compare(w.turn, t) })
	g.waiting = slices.Insert(g.waiting, i, w)
	if !g.pumping {
		g.pumping = true
		go g.pump()
	}
}

// withdraw reports whether w was still waiting.
func (g *gate) withdraw(w *waiter) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	i := slices.Index(g.waiting, w)
	if i >= 0 {
		g.waiting = slices.Delete(g.waiting, i, i+1)
	}
	return i >= 0
}

// pump runs while anyone waits. It holds one reservation at a time, so that a
// stall of the process cannot make several fall due together.
func (g *gate) pump() {
	for {
		g.mu.Lock()
		g.pumping = len(g.waiting) > 0
		idle, pause := !g.pumping, time.Until(g.resume)
		g.mu.Unlock()
		if idle {
			return
		}
		time.Sleep(pause)
		g.slots <- struct{}{}
		time.Sleep(g.limiter.Reserve().Delay())
		if !g.admit() {
			g.leave()
		}
	}
}

func (g *gate) admit() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.waiting) == 0 || time.Now().Before(g.resume) {
		return false
	}
	g.waiting[0].verdict <- nil
	g.waiting = slices.Delete(g.waiting, 0, 1)
	return true
}

// pause holds back every request for a while.
func (g *gate) pause(d time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if until := time.Now().Add(d); until.After(g.resume) {
		g.resume = until
	}
}

// refuse fails every request with err for a while, those now waiting included.
func (g *gate) refuse(d time.Duration, err error) {
	g.pause(d)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.refusal = err
	for _, w := range g.waiting {
		w.verdict <- err
	}
	g.waiting = nil
}

// space keeps requests at least d apart from now on.
func (g *gate) space(d time.Duration) {
	g.limiter.SetLimit(min(g.limiter.Limit(), rate.Every(d)*headroom))
	g.limiter.SetBurst(1)
	g.pause(d)
}
