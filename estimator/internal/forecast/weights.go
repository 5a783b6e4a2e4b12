package forecast

import (
	"bytes"
	_ "embed"
	"encoding/binary"
	"fmt"
	"strings"
	"sync"
)

//go:generate go run ./train -out network.bin

//go:embed network.bin
var trainedWeights []byte

// Trained returns the network that the product uses.
var Trained = sync.OnceValues(func() (*Network, error) { return decode(trainedWeights) })

// header is the first line of a file of weights. The weights follow as little-endian float32s, in Network's order.
func header() string {
	return fmt.Sprintf("nearcount forecast %d-%d-%d: %s", Hidden, Deep, Outputs, strings.Join(featureNames[:], " "))
}

// Encode returns the network as a file of weights.
func (n *Network) Encode() ([]byte, error) {
	return binary.Append([]byte(header()+"\n"), binary.LittleEndian, n)
}

func decode(file []byte) (*Network, error) {
	line, weights, _ := bytes.Cut(file, []byte("\n"))
	if string(line) != header() {
		return nil, fmt.Errorf("the forecast's weights were made for other features, so train them again with go generate: they begin %.1000q, and the code has %q", line, header())
	}
	n := new(Network)
	if want := binary.Size(n); len(weights) != want {
		return nil, fmt.Errorf("the forecast's weights take %d bytes, and should take %d", len(weights), want)
	}
	_, err := binary.Decode(weights, binary.LittleEndian, n)
	return n, err
}
