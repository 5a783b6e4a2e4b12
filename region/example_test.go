package region_test

import (
	"fmt"
	"log"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/region"
)

func Example() {
	florida, err := region.Parse("Florida")
	if err != nil {
		log.Fatal(err)
	}
	miamiBeach, savannah := orb.Point{-80.13, 25.79}, orb.Point{-81.09, 32.08}
	fmt.Println(florida.Contains(miamiBeach), florida.Contains(savannah))
	// Output: true false
}

func ExampleBox() {
	// West is above east, so the box crosses the antimeridian.
	fiji, err := region.Box(176, -20, -178, -16)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f km², to longitude %v\n", fiji.Area()/1e6, fiji.Bound().Max.Lon())
	// Output: 282163 km², to longitude 182
}
