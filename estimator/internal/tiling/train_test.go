package tiling

import (
	"bytes"
	"encoding/binary"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

var train = flag.Bool("train", false, "train the forecast on generated worlds and write network.bin")

// TestTrain is the generator of network.bin. It surveys generated worlds with the
// network so far, learns from what their open tiles really held, and repeats.
func TestTrain(t *testing.T) {
	if !*train {
		t.Skip("run by go generate")
	}
	random := rand.New(rand.NewPCG(1, 3))
	n, first := randomNetwork(random), uint64(0)
	var previous []example
	for _, worlds := range []uint64{40, 150, 800} {
		examples := collect(t, n, first, first+worlds)
		first += worlds
		all := append(slices.Clone(examples), previous...)
		before := meanLoss(n, examples)
		descend(n, all, 6, random)
		t.Logf("%d worlds, %d examples: loss %.4f before, %.4f after", worlds, len(examples), before, meanLoss(n, examples))
		previous = examples
	}
	var file bytes.Buffer
	if err := binary.Write(&file, binary.LittleEndian, n); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("network.bin", file.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
}

// An example is a leaf's features with the truth about it.
type example struct {
	in    features
	guess guess
	// count is the unseen records. noise is the squared error of one draw from within an oversize leaf.
	count, noise, reach float64
	// weight makes every pass of every world matter equally.
	weight float64
}

func collect(t *testing.T, n *network, from, to uint64) []example {
	const workers = 2
	byWorld := make([][]example, to-from)
	var wg sync.WaitGroup
	for worker := range uint64(workers) {
		wg.Go(func() {
			for seed := from + worker; seed < to; seed += workers {
				byWorld[seed-from] = watch(t, n, newWorld(seed))
			}
		})
	}
	wg.Wait()
	return slices.Concat(byWorld...)
}

// watch surveys a world, and takes examples as each pass begins.
func watch(t *testing.T, n *network, w *world) (examples []example) {
	o, s := mustOracle(t, w), mustSurvey(t, w, w.random.Uint64())
	seen := make([]bool, len(w.points))
	s.network = n
	s.Found = func(r oracle.Record) error {
		i, err := strconv.Atoi(r.ID)
		seen[i] = true
		return err
	}
	inside := make([]bool, len(w.points))
	for i, p := range w.points {
		inside[i] = w.region.Contains(p)
	}
	s.onPlots = func([]plot) {
		if w.sometimes(0.3) || s.queries < 100 && w.sometimes(0.6) {
			return
		}
		unseen := map[*tile][]orb.Point{}
		for i, p := range w.points {
			if inside[i] && !seen[i] {
				p = s.unwrapped(p)
				leaf := s.root
				for leaf != nil && leaf.kids != nil {
					leaf = leaf.kidAt(p)
				}
				unseen[leaf] = append(unseen[leaf], p)
			}
		}
		examples = append(examples, label(t, s, o, unseen)...)
	}
	mustRun(t, s, o, int(w.logBetween(350, 1400)))
	return examples
}

// label keeps a few hundred leaves, favouring those that cost most, and weighs them to stand for all.
func label(t *testing.T, s *Survey, o oracle.Oracle, unseen map[*tile][]orb.Point) (examples []example) {
	const kept = 400
	leaves := s.root.leaves(nil)
	noises, costs, total := make([]float64, len(leaves)), make([]float64, len(leaves)), 0.0
	for i, leaf := range leaves {
		count := float64(len(unseen[leaf]))
		noises[i] = square(drawFromCopy(s, leaf, unseen[leaf]) - count)
		costs[i] = float64(leaf.doubt) + (square(count-float64(leaf.count))+noises[i])/float64(leaf.doubt)
		total += costs[i]
	}
	// Dividing by the doubts alone, and not the costs, keeps a rare missed city as dear as it really is.
	doubts := 0.0
	for _, leaf := range leaves {
		doubts += float64(leaf.doubt)
	}
	for i, leaf := range leaves {
		chance := min(kept*(0.85*costs[i]/total+0.15/float64(len(leaves))), 1)
		if s.Random.Float64() >= chance {
			continue
		}
		answer, err := o.Nearest(t.Context(), sphere.Point(leaf.anchor))
		if err != nil {
			t.Error(err)
		}
		e := example{
			count: float64(len(unseen[leaf])), noise: noises[i],
			reach: max(chordOf(answer.Proved), float64(leaf.reach)/20), weight: kept / chance / max(doubts, total/8, 20),
		}
		e.in, e.guess = s.describe(leaf)
		examples = append(examples, e)
	}
	return examples
}

func drawFromCopy(s *Survey, leaf *tile, unseen []orb.Point) float64 {
	if !leaf.oversize() || len(unseen) == 0 {
		return float64(len(unseen))
	}
	copied := *leaf
	part, chance, shift := s.narrow(&copied)
	found := 0.0
	for _, p := range unseen {
		if part.holds(p) {
			found++
		}
	}
	return shift + (found-float64(part.count))/chance
}

// loss returns an example's cost and its slope along each output. Drawing a tile with
// probability in proportion to its doubt d adds error²/d to the variance and d to the
// calls, so their sum is least for the true mean and the true root mean square error.
func (e *example) loss(out [outputs]float32) (loss float64, slope [outputs]float32) {
	count, doubt := e.guess.count*math.Exp(float64(out[0])), e.guess.doubt*math.Exp(float64(out[1]))
	miss := e.count - count
	variance := (miss*miss + e.noise) / doubt
	// A loss that grows only slowly past this keeps one freak tile from undoing the rest.
	const limit = 600
	damping := limit / (limit + e.weight*variance)
	reachMiss := math.Log(e.guess.reach/e.reach) + float64(out[2])
	const reachWeight = 0.3
	slope[0] = float32(e.weight * damping * -2 * miss * count / doubt)
	slope[1] = float32(e.weight * (doubt - damping*variance))
	slope[2] = float32(reachWeight * clamp(2*reachMiss, -1, 1))
	return e.weight*doubt + limit*math.Log1p(e.weight*variance/limit) + reachWeight*reachMiss*reachMiss, slope
}

func meanLoss(n *network, examples []example) (mean float64) {
	for i := range examples {
		loss, _ := examples[i].loss(n.apply(&examples[i].in))
		mean += loss / float64(len(examples))
	}
	return mean
}

// randomNetwork starts with a last layer of zeros, so that it leaves the plain guess as it is.
func randomNetwork(random *rand.Rand) *network {
	n := new(network)
	for i, row := range n.rows()[:hidden+deep] {
		scale := math.Sqrt(1 / float64(len(row)))
		if i >= hidden {
			scale *= math.Sqrt2
		}
		for j := range row {
			row[j] = float32(scale * random.NormFloat64())
		}
	}
	return n
}

// rows returns every parameter, the hidden layers' weights first.
func (n *network) rows() (rows [][]float32) {
	for i := range n.First {
		rows = append(rows, n.First[i][:])
	}
	for i := range n.Second {
		rows = append(rows, n.Second[i][:])
	}
	for i := range n.Last {
		rows = append(rows, n.Last[i][:])
	}
	return append(rows, n.FirstBias[:], n.SecondBias[:], n.LastBias[:])
}

// descend runs Adam (Kingma and Ba, 2015) with a step that falls to zero, and clipped gradients.
func descend(n *network, examples []example, epochs int, random *rand.Rand) {
	const batch = 512
	var gradient, momentum, scale network
	weights, gradients, momenta, scales := n.rows(), gradient.rows(), momentum.rows(), scale.rows()
	steps, step, usualNorm := float64(epochs*len(examples)/batch), 0.0, 0.0
	for range epochs {
		random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
		for part := range slices.Chunk(examples, batch) {
			gradient = network{}
			for i := range part {
				n.backward(&part[i], &gradient)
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
				clip = min(5*usualNorm/norm, 1)
			}
			usualNorm += (norm*clip - usualNorm) / min(step, 100)
			rate := 0.004 * max(1-step/steps, 0) * min(step/100, 1) * math.Sqrt(1-math.Pow(0.999, step))
			for i, row := range weights {
				for j := range row {
					g := gradients[i][j] * float32(clip)
					momenta[i][j] += 0.1 * (g - momenta[i][j])
					scales[i][j] += 0.001 * (g*g - scales[i][j])
					row[j] -= float32(rate * (float64(momenta[i][j])/(math.Sqrt(float64(scales[i][j]))+1e-6) + 0.02*float64(row[j])))
				}
			}
		}
	}
}

// backward adds an example's gradient to g.
func (n *network) backward(e *example, g *network) {
	var a, slopes activations
	n.forward(&e.in, &a)
	_, slopes.out = e.loss(a.out)
	addScaled := func(to, from []float32, by float32) {
		for i, x := range from[:len(to)] {
			to[i] += by * x
		}
	}
	for i, slope := range slopes.out {
		g.LastBias[i] += slope
		addScaled(g.Last[i][:], a.second[:], slope)
		addScaled(slopes.second[:], n.Last[i][:], slope)
	}
	for i, slope := range slopes.second {
		if a.second[i] > 0 {
			g.SecondBias[i] += slope
			addScaled(g.Second[i][:], a.first[:], slope)
			addScaled(slopes.first[:], n.Second[i][:], slope)
		}
	}
	for i, slope := range slopes.first {
		if a.first[i] > 0 {
			g.FirstBias[i] += slope
			addScaled(g.First[i][:], e.in[:], slope)
		}
	}
}
