package region

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/text/spelling"
)

// named returns a place in the atlas. It never guesses, because a wrong region costs a whole study.
func named(text string) (*Region, error) {
	kind, name, prefixed := strings.Cut(text, ":")
	if kind = strings.ToLower(strings.TrimSpace(kind)); !prefixed {
		kind, name = "", text
	} else if kind != "country" && kind != "state" {
		if advice := townAdvice(name); advice != "" {
			return nil, errors.New(advice)
		}
		return nil, fmt.Errorf("the prefix %s is not circle, country or state", quote(kind))
	}
	key := fold(name)
	if !prefixed && slices.Contains([]string{"world", "earth", "global"}, key) {
		r, err := Box(-180, -90, 180, 90)
		return called(r, "the whole earth"), err
	}
	places := slices.DeleteFunc(slices.Clone(atlas.Places()), func(p atlas.Place) bool { return prefixed && p.Kind != kind })
	var found []atlas.Place
	for _, p := range places {
		if slices.ContainsFunc(p.Names, func(name string) bool { return fold(name) == key }) {
			found = append(found, p)
		}
	}
	if len(found) == 1 {
		r, err := FromGeometry(found[0].Area())
		return called(r, placeName(found[0])), err
	}
	if len(found) > 1 {
		return nil, fmt.Errorf("that could be more than one place: write %s", either(found))
	}
	near, advice := suggest(key, places), ""
	if !prefixed {
		advice = townAdvice(text)
	}
	switch {
	case advice != "" && len(near) > 0:
		return nil, fmt.Errorf("%s; or did you mean %s?", advice, either(near))
	case advice != "":
		return nil, errors.New(advice)
	case len(near) > 0:
		return nil, fmt.Errorf("no such place or file: did you mean %s?", either(near))
	}
	return nil, fmt.Errorf("no such place or file: give %s", forms)
}

func placeName(p atlas.Place) string {
	if p.Kind == "state" {
		return p.Names[0] + ", United States, with any coastal waters"
	}
	return p.Names[0] + ", with any coastal waters"
}

func either(places []atlas.Place) string {
	names := make([]string, len(places))
	for i, p := range places {
		names[i] = quote(p.UniqueName())
	}
	return strings.Join(names, " or ")
}

// plainLetters spells the letters that are not a plain one with an accent as an English keyboard would.
var plainLetters = strings.NewReplacer("&", " and ", "ß", "ss", "æ", "ae", "œ", "oe", "ø", "o", "ł", "l", "đ", "d", "ð", "d", "þ", "th", "ı", "i", "ħ", "h")

// fold removes what people vary when they type a name: case, accents, punctuation, "the", "&", "St", "Ft" and "Mt".
func fold(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(plainLetters.Replace(strings.ToLower(name))))
	var key strings.Builder
	for _, word := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		switch word {
		case "the":
		case "saint", "sankt":
			key.WriteString("st")
		case "ft":
			key.WriteString("fort")
		case "mt":
			key.WriteString("mount")
		default:
			key.WriteString(word)
		}
	}
	return key.String()
}

// suggest returns up to three places with a name that is a few slips from key, or that holds it.
func suggest(key string, places []atlas.Place) []atlas.Place {
	if len(key) < 4 || len(key) > 60 {
		return nil
	}
	allowed := min(len(key)/4, 3)
	slips := func(p atlas.Place) int {
		fewest := allowed + 1
		for _, name := range p.Names {
			if name = fold(name); strings.Contains(name, key) {
				fewest = min(fewest, allowed)
			} else if len(name) > 3 {
				fewest = min(fewest, spelling.Distance(key, name))
			}
		}
		return fewest
	}
	near := slices.DeleteFunc(slices.Clone(places), func(p atlas.Place) bool { return slips(p) > allowed })
	slices.SortStableFunc(near, func(a, b atlas.Place) int { return cmp.Compare(slips(a), slips(b)) })
	return near[:min(len(near), 3)]
}
