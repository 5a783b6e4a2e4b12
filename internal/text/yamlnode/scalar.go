package yamlnode

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
)

// Text takes any scalar as it is.
func Text(text string) (string, error) { return text, nil }

// Truth reads true or false, and yes or no.
func Truth(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes":
		return true, nil
	case "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", field.Quote(text))
}

// Integer reads a whole number from least to most.
func Integer(least, most int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%s is not a whole number from %d to %d", field.Quote(text), least, most)
		}
		return n, nil
	}
}

// Number reads a number from least to most.
func Number(least, most float64) func(string) (float64, error) {
	return func(text string) (float64, error) {
		x, ok := field.Parse(text)
		if !ok || x < least || x > most {
			return 0, fmt.Errorf("%s is not a number from %g to %g", field.Quote(text), least, most)
		}
		return x, nil
	}
}

// OneOf reads one of the choices, in any letter case.
func OneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if i := slices.IndexFunc(choices, func(c T) bool { return strings.EqualFold(string(c), text) }); i >= 0 {
			return choices[i], nil
		}
		names := make([]string, len(choices))
		for i, choice := range choices {
			names[i] = string(choice)
		}
		return "", fmt.Errorf("%s is not one of %s", field.Quote(text), strings.Join(names, ", "))
	}
}
