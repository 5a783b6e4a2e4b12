package region

import (
	"fmt"
	"strings"
)

func named(text string) (*Region, error) {
	if strings.EqualFold(text, "world") {
		return Box(-180, -90, 180, 90)
	}
	return nil, fmt.Errorf("no such place: give %s", forms)
}
