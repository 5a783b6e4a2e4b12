package sourcefile

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/files/gazetteer"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// placeSlot is the placeholder for a gazetteer's text. Like the edges, its name is free for `vars`.
const placeSlot = "place"

// textSearch holds the settings of a search that takes only text.
type textSearch struct {
	// folder is the one that the gazetteer's path is relative to.
	folder, gazetteer string
	placeError        float64
}

// checkTextRequest checks a request that has a place's text where others have coordinates.
func (d *decoder) checkTextRequest(root *yaml.Node) error {
	url := yamlnode.Lookup(root, "url")
	switch {
	case d.gazetteer == "":
		return yamlnode.Errorf(url, "the request holds {place}, so it needs `gazetteer`: a table with place, lat and lon, or `towns`")
	case !d.Uses(placeSlot):
		return yamlnode.Errorf(yamlnode.Lookup(root, "gazetteer"), "`gazetteer` needs {place} in the request, where the postcode or town goes")
	case d.Uses("lat") || d.Uses("lon") || d.Uses("west") || d.Uses("south") || d.Uses("east") || d.Uses("north"):
		return yamlnode.Errorf(url, "the request holds both {place} and coordinates: if the service takes coordinates, use only those, which reach more")
	case !d.IsNearest():
		return yamlnode.Errorf(yamlnode.Lookup(root, "search"), "`search: %s` cannot be asked by {place}, because only the order of an answer shows "+
			"where the service puts a place name. If it lists the nearest first, leave `search` out", d.Search)
	case d.Decimals != Unset:
		return yamlnode.Errorf(yamlnode.Lookup(root, "decimals"), "`decimals` is for coordinates, and a request with {place} sends none")
	}
	return nil
}

func (d *decoder) loadGazetteer(root *yaml.Node) error {
	key := yamlnode.Lookup(root, "gazetteer")
	switch {
	case d.gazetteer == "" && d.placeError > 0:
		return yamlnode.Errorf(yamlnode.Lookup(root, "place_error"), "`place_error` is for a source with a `gazetteer`")
	case d.gazetteer == "":
		return nil
	case d.Layout.RankOnly():
		return yamlnode.Errorf(key, "a search by {place} needs each record's position: add `lat` and `lon` to `fields`")
	}
	g, notes, err := gazetteer.Load(d.gazetteer, d.folder, d.placeError)
	if err != nil {
		return yamlnode.Errorf(key, "gazetteer: %w", err)
	}
	if d.Radius > 0 && d.Radius <= 2*g.OffBy()+d.Tolerance {
		return yamlnode.Errorf(yamlnode.Lookup(root, "radius"), "a place may be off by %g m, which leaves too little of the radius: "+
			"raise `radius`, or lower `place_error` if the gazetteer is better than that", g.OffBy())
	}
	d.Gazetteer, d.Places, d.Notice = g, digestOf(g), strings.Join(notes, "; ")
	return nil
}

// digestOf changes with any text or position, and not with the file's name or form.
func digestOf(g *oracle.Gazetteer) string {
	hash := sha256.New()
	for _, p := range g.Places() {
		fmt.Fprintf(hash, "%q %x %x\n", p.Text, p.Point[0], p.Point[1])
	}
	return fmt.Sprintf("%.16x", hash.Sum(nil))
}
