package spelling

import "testing"

func TestClosest(t *testing.T) {
	known := []string{"k", "budget", "region", "report"}
	for word, want := range map[string]string{
		"budget": "budget", "bugdte": "budget", "regions": "region", "repot": "report", "x": "", "colour": "", "": "",
	} {
		if got := Closest(word, known); got != want {
			t.Errorf("%q gives %q, want %q", word, got, want)
		}
	}
}
