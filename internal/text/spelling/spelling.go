// Package spelling finds the word that a mistyped one was meant to be.
package spelling

import (
	"fmt"
	"strings"
)

// mostSlips is how far a word may be from the one offered in its place.
const mostSlips = 2

// Closest returns the first of the known words that are nearest to word, or "" if none is near.
func Closest(word string, known []string) string {
	best, least := "", mostSlips+1
	for _, candidate := range known {
		if len(word) > len(candidate)+mostSlips {
			continue // The word is outside text, and may be very long.
		}
		if d := Distance(word, candidate); d < least && d < len(candidate) {
			best, least = candidate, d
		}
	}
	return best
}

// Suggest names, for a message, the known word that was probably meant, or else all of them.
func Suggest(word string, known []string) string {
	if best := Closest(strings.ToLower(word), known); best != "" {
		return fmt.Sprintf("did you mean %q?", best)
	}
	return "choose from " + strings.Join(known, ", ")
}

// Distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func Distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1
			if a[i-1] == b[j-1] {
				d[i][j] = d[i-1][j-1]
			} else if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
