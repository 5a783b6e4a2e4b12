package sampling

import (
	"encoding/json"
	"math"
)

// An Estimate is one figure with its interval. What is unknown is NaN, and an
// unbounded end is infinite; JSON has null for both.
type Estimate struct {
	// Name is "count", "sum(FIELD)", "avg(FIELD)", "share(EXPRESSION)", "median(FIELD)" or "quantile(FIELD:LEVEL)".
	Name   string
	Value  float64
	StdErr float64
	Low    float64
	High   float64
	// Exact is true if every record was seen, so that Value has no sampling error.
	Exact bool
}

// A Warning is a reason to doubt a result.
type Warning struct {
	// Code is stable from one release to the next.
	Code string `json:"code"`
	// Message gives the evidence and the remedy.
	Message string `json:"message"`
}

type estimateJSON struct {
	Name   string   `json:"name"`
	Value  *float64 `json:"value"`
	StdErr *float64 `json:"stderr"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
	Exact  bool     `json:"exact"`
}

// MarshalJSON implements json.Marshaler.
func (e Estimate) MarshalJSON() ([]byte, error) {
	finite := func(x float64) *float64 {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	return json.Marshal(estimateJSON{e.Name, finite(e.Value), finite(e.StdErr), finite(e.Low), finite(e.High), e.Exact})
}

// UnmarshalJSON implements json.Unmarshaler.
func (e *Estimate) UnmarshalJSON(data []byte) error {
	var j estimateJSON
	if err := json.Unmarshal(data, &j); err != nil {
		return err
	}
	or := func(x *float64, null float64) float64 {
		if x == nil {
			return null
		}
		return *x
	}
	*e = Estimate{j.Name, or(j.Value, math.NaN()), or(j.StdErr, math.NaN()), or(j.Low, math.Inf(-1)), or(j.High, math.Inf(1)), j.Exact}
	return nil
}
