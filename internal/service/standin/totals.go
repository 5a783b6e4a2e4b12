package standin

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

// Totals say what a box or radius search states as its number of matches. The zero value states none.
type Totals struct {
	kind   string
	amount float64
}

// TotalsExamples has one way to write each kind of Totals, with the amount that it has by default.
var TotalsExamples = []string{"none", "true", "capped:240", "rounded:10", "inflated:30%"}

// ParseTotals reads one of the forms in TotalsExamples. The amount may be left out.
func ParseTotals(text string) (Totals, error) {
	kind, amount, hasAmount := strings.Cut(strings.ToLower(text), ":")
	for _, example := range TotalsExamples {
		exampleKind, usual, takesAmount := strings.Cut(example, ":")
		if kind != exampleKind || hasAmount && !takesAmount {
			continue
		}
		if kind == "none" {
			return Totals{}, nil
		}
		if !hasAmount {
			amount = usual
		}
		digits, isPercent := strings.CutSuffix(amount, "%")
		number, _ := field.Parse(digits)
		const most = 1e9 // It keeps every total within an int.
		isCount := number >= 1 && number <= most && number == math.Trunc(number)
		if !takesAmount || isCount && isPercent == strings.HasSuffix(usual, "%") {
			return Totals{kind, number}, nil
		}
	}
	return Totals{}, fmt.Errorf("%s is not a way to state totals: write one of %s", field.Quote(text), strings.Join(TotalsExamples, ", "))
}

// Stated reports whether there are totals, as Limits.Totals does.
func (t Totals) Stated() bool { return t.kind != "" }

// Distort returns o, whose totals are true, with totals of this kind.
func (t Totals) Distort(o oracle.Oracle) oracle.Oracle {
	if t.amount == 0 {
		return o
	}
	return oracle.Func(o.Limits(), func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		answer, err := oracle.Ask(ctx, o, query)
		answer.Total = t.of(answer.Total, len(answer.Records))
		return answer, err
	})
}

func (t Totals) of(matches, shown int) int {
	total := float64(matches)
	switch {
	case t.kind == "capped":
		total = min(total, t.amount)
	case t.kind == "inflated":
		total = math.Round(total * (1 + t.amount/100))
	case matches > shown: // A service that rounds still counts what it shows in full.
		total = max(math.Round(total/t.amount)*t.amount, float64(shown))
	}
	return int(total)
}
