package standin

import (
	"context"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// placeRoute is where a search that takes only text is served.
var placeRoute = route{"/find", "place={place}&limit={k}"}

// ByPlace returns a nearest search that can be asked only at a gazetteer's places. It ranks from
// its own idea of each, which is anywhere within offBy metres, and always the same for one text.
func ByPlace(o oracle.Oracle, g *oracle.Gazetteer, offBy float64) oracle.Oracle {
	limits := o.Limits()
	limits.Gazetteer = g
	return oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		place := g.Nearest(query.Centre, 1)[0]
		answer, err := o.Nearest(ctx, displaced(place, offBy))
		// A service does not tell where it searched from.
		return oracle.Answer{Records: answer.Records}, err
	})
}

func displaced(place oracle.Place, offBy float64) orb.Point {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(place.Text))
	random := rand.New(rand.NewPCG(hash.Sum64(), 0))
	return sphere.Move(place.Point, 2*math.Pi*random.Float64(), offBy*math.Sqrt(random.Float64()))
}

// pointsOf finds a gazetteer's places by their texts. It is nil without one.
func pointsOf(g *oracle.Gazetteer) map[string]orb.Point {
	if g == nil {
		return nil
	}
	points := make(map[string]orb.Point, len(g.Places()))
	for _, place := range g.Places() {
		points[place.Text] = place.Point
	}
	return points
}
