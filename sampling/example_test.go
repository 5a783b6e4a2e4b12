package sampling_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/nearcount/nearcount/sampling"
)

func Example() {
	// The amounts from 1 to 100,000, whose mean is 50,000.5.
	amounts := func(yield func(float64) bool) {
		for amount := 1.0; amount <= 100_000; amount++ {
			if !yield(amount) {
				return
			}
		}
	}
	plan := sampling.Plan[float64]{Design: sampling.Reservoir, N: 2000}
	sample, err := sampling.Draw(amounts, plan, rand.New(rand.NewPCG(1, 2)))
	if err != nil {
		log.Fatal(err)
	}
	result, err := sample.Estimate(sampling.Query[float64]{
		Measures: []sampling.Measure{{Name: "avg(amount)", Kind: sampling.Avg}},
		Terms: func(amount float64, terms []sampling.Term) error {
			terms[0] = sampling.Term{Value: amount, Base: 1}
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	e := result.Estimates[0]
	fmt.Printf("each row stands for %v\n%s = %.0f, from %.0f to %.0f\n", sample.Rows[0].Weight, e.Name, e.Value, e.Low, e.High)
	// Output:
	// each row stands for 50
	// avg(amount) = 50426, from 49167 to 51685
}
