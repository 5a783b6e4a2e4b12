package table

import (
	"errors"
	"strconv"
	"strings"
)

// ParseDecimal reads the name of a decimal mark. No name gives 0, which leaves it to be detected.
func ParseDecimal(name string) (byte, error) {
	mark, ok := map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}[name]
	if !ok {
		return 0, errors.New("write point or comma")
	}
	return mark, nil
}

// ParseDelimiter reads a delimiter or its name. No name gives 0, which leaves it to be detected.
func ParseDelimiter(name string) (byte, error) {
	named := map[string]byte{"": 0, "tab": '\t', `\t`: '\t', "comma": ',', "semicolon": ';', "space": ' '}
	if delimiter, ok := named[name]; ok {
		return delimiter, nil
	}
	if len(name) > 1 || name[0] > '~' || strings.ContainsAny(name, "\"\r\n") {
		return 0, errors.New("write tab, or one ASCII character other than a quote")
	}
	return name[0], nil
}

// ParseLines reads line numbers such as 2,40-45.
func ParseLines(text string) (ranges []LineRange, err error) {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(part), "-")
		if !isRange {
			to = from
		}
		first, fromErr := strconv.Atoi(from)
		last, toErr := strconv.Atoi(to)
		if fromErr != nil || toErr != nil || first < 1 || last < first {
			return nil, errors.New("write line numbers from 1, as in 2,40-45")
		}
		ranges = append(ranges, LineRange{First: first, Last: last})
	}
	return ranges, nil
}
