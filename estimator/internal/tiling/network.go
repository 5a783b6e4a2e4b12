package tiling

import (
	"bytes"
	_ "embed"
	"encoding/binary"
	"sync"
)

//go:generate go test -run TestTrain -train -timeout 1h .

// The network's sizes.
const (
	inputs  = 35
	hidden  = 32
	deep    = 16
	outputs = 3
)

type features [inputs]float32

// A network corrects a guess, in logarithms: its count, its doubt and its reach.
// It is trained on generated worlds by train_test.go, never on a benchmark's data.
type network struct {
	First      [hidden][inputs]float32
	FirstBias  [hidden]float32
	Second     [deep][hidden]float32
	SecondBias [deep]float32
	Last       [outputs][deep]float32
	LastBias   [outputs]float32
}

//go:embed network.bin
var networkBytes []byte

var trainedNetwork = sync.OnceValues(func() (*network, error) {
	n := new(network)
	return n, binary.Read(bytes.NewReader(networkBytes), binary.LittleEndian, n)
})

// maxCorrection keeps every forecast positive and finite, however odd the data.
const maxCorrection = 7

// activations holds each layer's values, which training needs.
type activations struct {
	first  [hidden]float32
	second [deep]float32
	out    [outputs]float32
}

func (n *network) apply(in *features) [outputs]float32 {
	var a activations
	n.forward(in, &a)
	return a.out
}

func (n *network) forward(in *features, a *activations) {
	for i := 0; i < hidden; i += 4 {
		sums := dot4(n.First[i][:], n.First[i+1][:], n.First[i+2][:], n.First[i+3][:], in[:])
		for j, sum := range sums {
			a.first[i+j] = max(sum+n.FirstBias[i+j], 0)
		}
	}
	for i := 0; i < deep; i += 4 {
		sums := dot4(n.Second[i][:], n.Second[i+1][:], n.Second[i+2][:], n.Second[i+3][:], a.first[:])
		for j, sum := range sums {
			a.second[i+j] = max(sum+n.SecondBias[i+j], 0)
		}
	}
	sums := dot4(n.Last[0][:], n.Last[1][:], n.Last[2][:], n.Last[2][:], a.second[:])
	for i := range a.out {
		a.out[i] = min(max(sums[i]+n.LastBias[i], -maxCorrection), maxCorrection)
	}
}

// dot4 multiplies four rows by x at once, so that the additions do not wait for each other.
func dot4(a, b, c, d, x []float32) [4]float32 {
	a, b, c, d = a[:len(x)], b[:len(x)], c[:len(x)], d[:len(x)]
	var sumA, sumB, sumC, sumD float32
	for i, v := range x {
		sumA += a[i] * v
		sumB += b[i] * v
		sumC += c[i] * v
		sumD += d[i] * v
	}
	return [4]float32{sumA, sumB, sumC, sumD}
}
