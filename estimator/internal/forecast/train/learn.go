package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// loss returns an example's cost and its slope along each output. Drawing a tile with
// probability in proportion to its doubt d adds error²/d to the variance and d to the
// calls, so their sum is least for the true mean and the true root mean square error.
func (e *example) loss(out [forecast.Outputs]float32) (loss float64, slope [forecast.Outputs]float32) {
	count, doubt := e.guess.Count*math.Exp(float64(out[forecast.CountOutput])), e.guess.Doubt*math.Exp(float64(out[forecast.DoubtOutput]))
	miss := e.count - count
	variance := (miss*miss + e.noise) / doubt
	// A loss that grows only slowly past this keeps one freak tile from undoing the rest.
	const limit = 1500
	damping := limit / (limit + e.weight*variance)
	reachMiss := math.Log(float64(e.guess.Reach/e.reach)) + float64(out[forecast.ReachOutput])
	const reachWeight = 0.3
	slope[forecast.CountOutput] = float32(-2 * miss * count * (e.weight*damping/doubt + e.care))
	slope[forecast.DoubtOutput] = float32(e.weight * (doubt - damping*variance))
	slope[forecast.ReachOutput] = float32(reachWeight * min(max(2*reachMiss, -1), 1))
	return e.weight*doubt + limit*math.Log1p(e.weight*variance/limit) + e.care*miss*miss + reachWeight*reachMiss*reachMiss, slope
}

func meanLoss(n *forecast.Network, examples []example) (mean float64) {
	for i := range examples {
		loss, _ := examples[i].loss(n.Apply(&examples[i].in))
		mean += loss / float64(len(examples))
	}
	return mean
}

// randomNetwork starts with a last layer of zeros, so that it leaves the plain guess as it is.
func randomNetwork(layout forecast.Layout, random *rand.Rand) *forecast.Network {
	n := &forecast.Network{Layout: layout}
	fill := func(row []float32, gain float64) {
		for i := range row {
			row[i] = float32(math.Sqrt(gain/float64(len(row))) * random.NormFloat64())
		}
	}
	for i := range n.Hidden {
		fill(n.First[i][:n.Inputs], 1)
	}
	for i := range n.Deep {
		fill(n.Second[i][:n.Hidden], 2)
	}
	return n
}

// descend runs Adam (Kingma and Ba, 2015) with a step that falls to zero, and clipped gradients.
func descend(n *forecast.Network, examples []example, epochs int, random *rand.Rand) {
	const (
		batch, firstRate, weightDecay = 512, 0.003, 0.12
		// jitter is added to every input. It keeps the network from knowing a world by its figures.
		jitter = 0.1
		// The running means of the gradient and of its square move by these shares of each step.
		momentumStep, scaleStep = 0.1, 0.001
		// The rate rises over the first warmUp steps, and a gradient is cut to mostNorm times the usual.
		warmUp, mostNorm = 100, 5
	)
	noise := make([]float32, 1<<14)
	for i := range noise {
		noise[i] = float32(jitter * random.NormFloat64())
	}
	zero := forecast.Network{Layout: n.Layout}
	gradient, momentum, scale := zero, zero, zero
	weights, gradients, momenta, scales := n.Rows(), gradient.Rows(), momentum.Rows(), scale.Rows()
	steps, step, usualNorm := float64(epochs*len(examples)/batch), 0.0, 0.0
	for range epochs {
		for part := range slices.Chunk(resample(n, examples, random), batch) {
			gradient = zero
			for _, pick := range part {
				e := *pick.example
				for i, x := range noise[random.IntN(len(noise)-len(e.in)):][:len(e.in)] {
					e.in[i] += x
				}
				backward(n, &e, pick.share, &gradient)
			}
			norm := 0.0
			for _, row := range gradients {
				for _, g := range row {
					norm += square(float64(g))
				}
			}
			step++
			norm = math.Sqrt(norm)
			clip := 1.0
			if step > 1 {
				clip = min(mostNorm*usualNorm/norm, 1)
			}
			usualNorm += (norm*clip - usualNorm) / min(step, warmUp)
			rate := firstRate * max(1-step/steps, 0) * min(step/warmUp, 1) * math.Sqrt(1-math.Pow(1-scaleStep, step))
			for i, row := range weights {
				for j := range row {
					g := gradients[i][j] * float32(clip)
					momenta[i][j] += momentumStep * (g - momenta[i][j])
					scales[i][j] += scaleStep * (g*g - scales[i][j])
					row[j] -= float32(rate * (float64(momenta[i][j])/(math.Sqrt(float64(scales[i][j]))+1e-6) + weightDecay*float64(row[j])))
				}
			}
		}
	}
}

// A pick is an example with the share of its gradient that one visit carries.
type pick struct {
	*example
	share float32
}

// resample deals out one epoch's visits, in proportion to the slopes. A missed town then pulls in many small steps, and not in one that would be clipped.
func resample(n *forecast.Network, examples []example, random *rand.Rand) (picks []pick) {
	const leastPull = 0.5
	pulls, mean := make([]float64, len(examples)), 0.0
	for i := range examples {
		_, slope := examples[i].loss(n.Apply(&examples[i].in))
		pulls[i] = leastPull + math.Hypot(float64(slope[forecast.CountOutput]), float64(slope[forecast.DoubtOutput]))
		mean += pulls[i] / float64(len(examples))
	}
	due := random.Float64()
	for i, pull := range pulls {
		for due += pull / mean; due >= 1; due-- {
			picks = append(picks, pick{&examples[i], float32(mean / pull)})
		}
	}
	random.Shuffle(len(picks), func(i, j int) { picks[i], picks[j] = picks[j], picks[i] })
	return picks
}

// backward adds a share of an example's gradient to g.
func backward(n *forecast.Network, e *example, share float32, g *forecast.Network) {
	var a, slopes forecast.Activations
	n.Forward(&e.in, &a)
	_, slopes.Out = e.loss(a.Out)
	for i, out := range a.Out {
		// An output at its bound cannot follow a push past it, which would only drag the other examples along.
		if math.Abs(float64(out)) >= tuning.MostCorrection && out*slopes.Out[i] < 0 {
			slopes.Out[i] = 0
		}
		slopes.Out[i] *= share
	}
	for i, slope := range slopes.Out {
		g.LastBias[i] += slope
		addScaled(g.Last[i][:], a.Second[:], slope)
		addScaled(slopes.Second[:], n.Last[i][:], slope)
	}
	for i, slope := range slopes.Second {
		if a.Second[i] > 0 {
			g.SecondBias[i] += slope
			addScaled(g.Second[i][:], a.First[:], slope)
			addScaled(slopes.First[:], n.Second[i][:], slope)
		}
	}
	for i, slope := range slopes.First {
		if a.First[i] > 0 {
			g.FirstBias[i] += slope
			addScaled(g.First[i][:], e.in[:], slope)
		}
	}
}

// addScaled takes four numbers at a time, which halves the time that training takes.
func addScaled(to, from []float32, by float32) {
	for i := 0; i+4 <= len(to); i += 4 {
		t, f := (*[4]float32)(to[i:]), (*[4]float32)(from[i:])
		t[0], t[1], t[2], t[3] = t[0]+by*f[0], t[1]+by*f[1], t[2]+by*f[2], t[3]+by*f[3]
	}
}

func square(x float64) float64 { return x * x }
