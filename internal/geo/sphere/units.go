package sphere

import (
	"math"

	"github.com/golang/geo/r3"
)

// A length on the ground is a plain float64 of metres, as in the public API.
// The two lengths on the unit sphere have types, so that no two of the three can be mixed.

// An Arc is a length along the unit sphere, which is an angle in radians.
type Arc float64

// A Chord is a straight length through the unit sphere. It is cheaper than an Arc, and sorts the same way.
type Chord float64

// Diameter is the longest chord.
const Diameter Chord = 2

// ArcOf converts metres on the ground.
func ArcOf(metres float64) Arc { return Arc(metres / Radius) }

// Metres returns the arc's length on the ground.
func (a Arc) Metres() float64 { return float64(a) * Radius }

// Sin returns the arc's sine.
func (a Arc) Sin() float64 { return math.Sin(float64(a)) }

// Cos returns the arc's cosine.
func (a Arc) Cos() float64 { return math.Cos(float64(a)) }

// Sincos returns both.
func (a Arc) Sincos() (sin, cos float64) { return math.Sincos(float64(a)) }

// Times returns the arc scaled by a factor.
func (a Arc) Times(factor float64) Arc { return a * Arc(factor) }

// Chord returns the chord that spans the arc, which is Diameter past the antipode.
func (a Arc) Chord() Chord { return Chord(2 * math.Sin(min(float64(a), math.Pi)/2)) }

// ChordOf converts metres on the ground. It is Diameter past the antipode.
func ChordOf(metres float64) Chord { return Chord(math.Sqrt(min(Chord2(metres), 4))) }

// Span returns the chord between two unit vectors.
func Span(a, b r3.Vector) Chord { return Chord(a.Sub(b).Norm()) }

// Metres returns the length on the ground that the chord spans.
func (c Chord) Metres() float64 { return 2 * Radius * math.Asin(float64(min(c, Diameter))/2) }

// Squared returns the chord's square. Times π, that is the area in steradians of a disc of this radius.
func (c Chord) Squared() float64 { return float64(c * c) }
