package forecast

import "github.com/nearcount/nearcount/estimator/internal/tuning"

// A Layout gives a network's inputs and the sizes of its two hidden layers, which are multiples of four.
type Layout struct{ Inputs, Hidden, Deep int }

const (
	mostHidden = 48
	mostDeep   = 24
)

// The layouts of the two networks. Discs and boxes share one.
var (
	NearestLayout = Layout{MostInputs, mostHidden, mostDeep}
	CappedLayout  = Layout{cappedInputs, 32, 16}
)

// The network's outputs, each the logarithm of a correction to the Guess.
const (
	CountOutput = iota
	DoubtOutput
	ReachOutput
	Outputs
)

// A Network corrects a Guess. The command in ./train fits it to generated worlds, never to a benchmark's data.
type Network struct {
	Layout
	First      [mostHidden][MostInputs]float32
	FirstBias  [mostHidden]float32
	Second     [mostDeep][mostHidden]float32
	SecondBias [mostDeep]float32
	Last       [Outputs][mostDeep]float32
	LastBias   [Outputs]float32
}

// Rows returns every parameter, layer by layer, each layer's weights before its biases.
func (n *Network) Rows() (rows [][]float32) {
	for i := range n.Hidden {
		rows = append(rows, n.First[i][:n.Inputs])
	}
	rows = append(rows, n.FirstBias[:n.Hidden])
	for i := range n.Deep {
		rows = append(rows, n.Second[i][:n.Hidden])
	}
	rows = append(rows, n.SecondBias[:n.Deep])
	for i := range n.Last {
		rows = append(rows, n.Last[i][:n.Deep])
	}
	return append(rows, n.LastBias[:])
}

// Activations holds each layer's values, which training needs.
type Activations struct {
	First  [mostHidden]float32
	Second [mostDeep]float32
	Out    [Outputs]float32
}

// Apply returns the corrections for a leaf.
func (n *Network) Apply(in *Features) [Outputs]float32 {
	var a Activations
	n.Forward(in, &a)
	return a.Out
}

// Forward fills in every layer.
func (n *Network) Forward(in *Features, a *Activations) {
	for i := 0; i < n.Hidden; i += 4 {
		to := a.First[i : i+4]
		to[0], to[1], to[2], to[3] = dot4(n.First[i][:], n.First[i+1][:], n.First[i+2][:], n.First[i+3][:], in[:n.Inputs])
	}
	rectify(a.First[:n.Hidden], n.FirstBias[:])
	for i := 0; i < n.Deep; i += 4 {
		to := a.Second[i : i+4]
		to[0], to[1], to[2], to[3] = dot4(n.Second[i][:], n.Second[i+1][:], n.Second[i+2][:], n.Second[i+3][:], a.First[:n.Hidden])
	}
	rectify(a.Second[:n.Deep], n.SecondBias[:])
	a.Out[0], a.Out[1], a.Out[2], _ = dot4(n.Last[0][:], n.Last[1][:], n.Last[2][:], n.Last[2][:], a.Second[:n.Deep])
	for i := range a.Out {
		a.Out[i] = min(max(a.Out[i]+n.LastBias[i], -tuning.MostCorrection), tuning.MostCorrection)
	}
}

func rectify(sums, biases []float32) {
	for i := range sums {
		sums[i] = max(sums[i]+biases[i], 0)
	}
}

// dot4 multiplies four rows by x at once, so that the additions do not wait for each other.
func dot4(a, b, c, d, x []float32) (sumA, sumB, sumC, sumD float32) {
	a, b, c, d = a[:len(x)], b[:len(x)], c[:len(x)], d[:len(x)]
	for i, v := range x {
		sumA += a[i] * v
		sumB += b[i] * v
		sumC += c[i] * v
		sumD += d[i] * v
	}
	return sumA, sumB, sumC, sumD
}
