package sourcefile

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/nearcount/nearcount/internal/text/field"
)

var (
	quantity   = regexp.MustCompile(`^(\d+(?:\.\d+)?) *([A-Za-z]+)$`)
	priceForm  = regexp.MustCompile(`^([A-Za-z]{3}|[$€£])? *(\d{0,12}\.?\d{1,12}) *([A-Za-z]{3})?(?: *(?:/|per) *(?:([1-9][\d,]{0,12})(?: *calls)?|call))?$`)
	currencies = map[string]string{"$": "USD", "€": "EUR", "£": "GBP"}
	byteUnits  = map[string]float64{"b": 1, "kb": 1e3, "mb": 1e6, "kib": 1 << 10, "mib": 1 << 20}
)

// prose joins lines, and drops what a terminal or a header would obey.
func prose(text string) (string, error) {
	return strings.Join(strings.FieldsFunc(text, func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) }), " "), nil
}

func duration(text string) (time.Duration, error) {
	d, ok := field.Duration(text)
	if !ok || d == 0 {
		return 0, fmt.Errorf("%q is not a time: write a number above 0 and a unit, such as 500ms, 30s, 24h or 30d", text)
	}
	return d, nil
}

func byteSize(text string) (int, error) {
	if m := quantity.FindStringSubmatch(text); m != nil {
		n, _ := strconv.ParseFloat(m[1], 64) // Too many digits give +Inf, which is out of range.
		if size := n * byteUnits[strings.ToLower(m[2])]; size >= 1 && size <= 1<<30 {
			return int(size), nil
		}
	}
	return 0, fmt.Errorf("%q is not a size of up to 1024MiB: write a number and a unit, such as 500kB or 32MiB", text)
}

type price struct {
	perCall  float64
	currency string
}

func parsePrice(text string) (price, error) {
	m := priceForm.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil || m[1] != "" && m[3] != "" {
		return price{}, fmt.Errorf("%q is not a price: write it as 0.005 USD or 32 USD/1000", text)
	}
	// The pattern lets through only digits that parse.
	amount, _ := strconv.ParseFloat(m[2], 64)
	calls, _ := strconv.ParseFloat(cmp.Or(strings.ReplaceAll(m[4], ",", ""), "1"), 64)
	return price{amount / calls, cmp.Or(currencies[m[1]], strings.ToUpper(m[1]+m[3]))}, nil
}
