package geofile

import (
	"fmt"

	"github.com/nearcount/nearcount/internal/text/field"
)

// The kinds of layer that no caller asks for.
const (
	lines Kind = "lines"
	mixed Kind = "any shapes"
)

// A layer is one table of features in a file.
type layer struct {
	name string
	kind Kind
}

// choose returns the index of the layer to read. It never picks among several that would do.
func (r *reading) choose(layers []layer) (int, error) {
	var names, fitting []string
	last := 0
	for i, l := range layers {
		names = append(names, l.name)
		if l.kind == r.want || l.kind == mixed {
			fitting, last = append(fitting, l.name), i
		}
	}
	switch {
	case len(layers) == 0:
		return 0, fmt.Errorf("it has no layer of %s", r.want)
	case r.layer != "":
		at := field.Index(names, r.layer)
		if at < 0 {
			return 0, fmt.Errorf("there is no layer %s: the layers are %s", field.Quote(r.layer), field.List(names))
		}
		return at, nil
	case len(layers) == 1:
		return 0, nil
	case len(fitting) == 0:
		return 0, fmt.Errorf("none of its layers holds %s: they are %s", r.want, field.List(names))
	case len(fitting) > 1:
		return 0, fmt.Errorf("several layers can hold %s, %s: choose one, as in %s", r.want, field.List(fitting), r.example(fitting[0]))
	}
	r.Note("read %s, the only layer of %s among %d", field.Quote(fitting[0]), r.want, len(layers))
	return last, nil
}

// example shows how to ask for a layer.
func (r *reading) example(layer string) string { return field.Shell(r.path + "#" + layer) }
