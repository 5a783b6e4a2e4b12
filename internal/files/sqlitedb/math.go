package sqlitedb

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// The functions are those of https://www.sqlite.org/lang_mathfunc.html. The driver has them
// only under a build tag, which `go install` would not set.
var (
	ofOne = map[string]func(float64) float64{
		"acos": math.Acos, "acosh": math.Acosh, "asin": math.Asin, "asinh": math.Asinh, "atan": math.Atan, "atanh": math.Atanh,
		"cos": math.Cos, "cosh": math.Cosh, "sin": math.Sin, "sinh": math.Sinh, "tan": math.Tan, "tanh": math.Tanh,
		"exp": math.Exp, "sqrt": math.Sqrt,
		"ln": ifPositive(math.Log), "log": ifPositive(log10), "log10": ifPositive(log10), "log2": ifPositive(math.Log2),
		"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
	}
	ofTwo = map[string]func(x, y float64) float64{
		"atan2": math.Atan2, "mod": math.Mod, "pow": math.Pow, "power": math.Pow, "log": logToBase,
	}
	// A rounding leaves an integer as it is, where the others always give a float.
	roundings = map[string]func(float64) float64{"ceil": math.Ceil, "ceiling": math.Ceil, "floor": math.Floor, "trunc": math.Trunc}

	decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

func addMath(conn *sqlite3.SQLiteConn) error {
	const deterministic = true // A generated column may use no other kind.
	errs := []error{conn.RegisterFunc("pi", func() float64 { return math.Pi }, deterministic)}
	for name, f := range ofOne {
		errs = append(errs, conn.RegisterFunc(name, func(x any) float64 { return f(toFloat(x)) }, deterministic))
	}
	for name, f := range ofTwo {
		errs = append(errs, conn.RegisterFunc(name, func(first, second any) float64 {
			x, y := toFloat(first), toFloat(second)
			if math.IsNaN(x) || math.IsNaN(y) {
				return math.NaN()
			}
			return f(x, y)
		}, deterministic))
	}
	for name, f := range roundings {
		errs = append(errs, conn.RegisterFunc(name, func(x any) any {
			if whole, ok := toNumber(x).(int64); ok {
				return whole
			}
			return f(toFloat(x))
		}, deterministic))
	}
	return errors.Join(errs...)
}

// toNumber reads text that is wholly a number, and leaves any other value as it is.
func toNumber(value any) any {
	text, _ := value.(string)
	text = strings.TrimSpace(text)
	if !decimal.MatchString(text) {
		return value
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return whole
	}
	x, _ := strconv.ParseFloat(text, 64) // Out of range it is infinite, as in SQLite.
	return x
}

// toFloat gives NaN for what is no number. SQLite turns a result of NaN into NULL.
func toFloat(value any) float64 {
	switch x := toNumber(value).(type) {
	case int64:
		return float64(x)
	case float64:
		return x
	}
	return math.NaN()
}

func ifPositive(f func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if x <= 0 {
			return math.NaN()
		}
		return f(x)
	}
}

// log10 is exact at a power of ten, as C's is and Go's is not, so that floor(log10(x)) counts digits.
func log10(x float64) float64 {
	y := math.Log10(x)
	if whole := math.Round(y); math.Pow10(int(whole)) == x {
		return whole
	}
	return y
}

func logToBase(base, x float64) float64 {
	if base <= 1 || x <= 0 {
		return math.NaN()
	}
	return math.Log(x) / math.Log(base)
}
