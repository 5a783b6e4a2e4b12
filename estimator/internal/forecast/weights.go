package forecast

import (
	"bytes"
	_ "embed"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/nearcount/nearcount/oracle"
)

//go:generate go run ./train -search nearest -first 4000 -out nearest.bin
//go:generate go run ./train -search capped -worlds 400 -out capped.bin

var (
	//go:embed nearest.bin
	nearestWeights []byte
	//go:embed capped.bin
	cappedWeights []byte

	nearestNetwork = sync.OnceValues(func() (*Network, error) { return decode(nearestWeights, NearestLayout) })
	cappedNetwork  = sync.OnceValues(func() (*Network, error) { return decode(cappedWeights, CappedLayout) })
)

// Trained returns the network for a kind of search. Discs and boxes share one.
func Trained(search oracle.Search) (*Network, error) {
	if search.Form() == oracle.Point {
		return nearestNetwork()
	}
	return cappedNetwork()
}

// header is the first line of a file of weights. Rows follows it, as little-endian float32s.
func (n *Network) header() string {
	return fmt.Sprintf("nearcount forecast %d-%d-%d: %s", n.Hidden, n.Deep, Outputs, strings.Join(n.featureNames(), " "))
}

func (l Layout) featureNames() []string {
	if l == CappedLayout {
		return slices.Concat(sharedNames[:], cappedNames[sharedInputs:])
	}
	return slices.Concat(sharedNames[:], nearestNames[sharedInputs:])
}

// Encode returns the network as a file of weights.
func (n *Network) Encode() ([]byte, error) {
	return binary.Append([]byte(n.header()+"\n"), binary.LittleEndian, slices.Concat(n.Rows()...))
}

func decode(file []byte, layout Layout) (*Network, error) {
	n := &Network{Layout: layout}
	line, weights, _ := bytes.Cut(file, []byte("\n"))
	if string(line) != n.header() {
		return nil, fmt.Errorf("the forecast's weights were made for other features, so train them again: they begin %.1000q, and the code has %q", line, n.header())
	}
	if want := binary.Size(slices.Concat(n.Rows()...)); len(weights) != want {
		return nil, fmt.Errorf("the forecast's weights take %d bytes, and should take %d", len(weights), want)
	}
	for _, row := range n.Rows() {
		used, err := binary.Decode(weights, binary.LittleEndian, row)
		if err != nil {
			return nil, err
		}
		weights = weights[used:]
	}
	return n, nil
}
