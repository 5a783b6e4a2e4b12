package tiling

var knobs = map[string]float64{}

// SetKnobs is for tuning.
func SetKnobs(k map[string]float64) { knobs = k }

func knob(name string, value float64) float64 {
	if len(knobs) == 0 {
		return value
	}
	if v, ok := knobs[name]; ok {
		return v
	}
	return value
}
