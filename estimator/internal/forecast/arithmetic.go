package forecast

import "math"

func square(x float64) float64 { return x * x }

// clamp is min and max without their costly care for NaN.
func clamp(x, low, high float64) float64 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
}

// FastLog is the natural logarithm to within 0.001, which is plenty for a forecast.
// The cubic approximates log(1 + m) on [0, 1].
func FastLog[T ~float64](x T) float64 {
	raw := math.Float64bits(float64(x))
	m := math.Float64frombits(raw&(1<<52-1)|1023<<52) - 1
	return float64(int(raw>>52)-1023)*math.Ln2 + m*(0.98667+m*(-0.40704+m*0.11352))
}

// Moments accumulates a weighted mean and standard deviation.
type Moments struct{ weight, sum, sum2 float64 }

// Add takes in one value.
func (m *Moments) Add(x, weight float64) {
	m.weight += weight
	m.sum += weight * x
	m.sum2 += weight * x * x
}

// Mean is 0 if nothing has been added.
func (m *Moments) Mean() float64 { return m.sum / max(m.weight, 1e-300) }

// Deviation is the standard deviation.
func (m *Moments) Deviation() float64 {
	return math.Sqrt(max(m.sum2/max(m.weight, 1e-300)-square(m.Mean()), 0))
}
