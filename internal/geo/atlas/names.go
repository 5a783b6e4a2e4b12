package atlas

import (
	"bytes"
	"compress/flate"
	_ "embed"
	"io"
	"strings"
	"sync"
)

//go:embed data/names.bin
var nameData []byte

// A NamedTown is a town and what it is called.
type NamedTown struct {
	Town
	// Name is GeoNames' own, which is English for some large towns and local for the rest.
	Name string
	// Division is the state, province or nation, in Australia, Canada, the United Kingdom and the United States.
	Division string
}

// NamedTowns returns Towns, in the same order, with their names. The slice is shared, so do not change it.
func NamedTowns() []NamedTown { return namedTowns() }

var namedTowns = sync.OnceValue(func() []NamedTown {
	text, err := io.ReadAll(flate.NewReader(bytes.NewReader(nameData)))
	if err != nil {
		panic("atlas: names.bin is damaged: " + err.Error())
	}
	all := make([]NamedTown, 0, len(Towns()))
	for line := range strings.Lines(string(text)) {
		name, division, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		all = append(all, NamedTown{Town: Towns()[len(all)], Name: name, Division: division})
	}
	return all
})
