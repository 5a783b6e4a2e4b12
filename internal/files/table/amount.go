package table

import (
	"bytes"
	"math"
	"strconv"

	"github.com/nearcount/nearcount/internal/text/field"
)

// An amount is a cell as a row of totals would add it up.
type amount struct {
	value float64
	// unit is the worth of its last digit, or 0 if the cell is no number.
	unit float64
}

func (a amount) isNumber() bool { return a.unit != 0 }

// mostDigits is how many a float64 holds.
const mostDigits = 15

var tenths = [mostDigits + 1]float64{1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15}

// parseAmount runs on every row, so it is quick and lax: it passes over thousands marks and signs such as $ and %.
func parseAmount(cell []byte, decimal byte) amount {
	var whole int64
	digits, point, sign := 0, -1, 1.0
	for i, c := range cell {
		switch {
		case c-'0' <= 9:
			whole = 10*whole + int64(c-'0')
			digits++
		case c == decimal && point < 0:
			point = digits
		case c == '(' || c == '-' && (digits == 0 || i == len(cell)-1):
			sign = -1
		case c == 'e' || c == 'E':
			return parseLongAmount(cell, decimal)
		case c == decimal || c == '-' || c == '/' || c == ':' || c|' '-'a' < 26:
			return amount{}
		}
	}
	switch {
	case digits == 0:
		return amount{}
	case digits > mostDigits:
		return parseLongAmount(cell, decimal)
	case point < 0:
		point = digits
	}
	unit := tenths[digits-point]
	return amount{sign * float64(whole) * unit, unit}
}

func parseLongAmount(cell []byte, decimal byte) amount {
	x, ok := field.Parse(string(bytes.Replace(cell, []byte{decimal}, []byte("."), 1)))
	if !ok {
		return amount{}
	}
	return amount{x, tenths[mostDigits]}
}

// digits counts those that would have to agree by chance: 370 has two.
func (a amount) digits() int {
	mantissa, _, _ := bytes.Cut(strconv.AppendFloat(nil, math.Abs(a.value), 'e', mostDigits-4, 64), []byte("e"))
	return len(bytes.TrimRight(mantissa, "0")) - len(".")
}

// A subtotal adds up one column over some rows.
type subtotal struct {
	sum float64
	// rows counts those with a number, nonzero those in which it is not 0, and negative those in which it is below.
	rows, nonzero, negative int
}

func (s *subtotal) add(a amount) {
	if a.unit != 0 {
		s.sum += a.value
		s.rows++
	}
	if a.value != 0 {
		s.nonzero++
	}
	if a.value < 0 {
		s.negative++
	}
}

// since returns what was added after an earlier state.
func (s subtotal) since(earlier subtotal) subtotal {
	return subtotal{s.sum - earlier.sum, s.rows - earlier.rows, s.nonzero - earlier.nonzero, s.negative - earlier.negative}
}

// equals reports whether a is this sum. If rounded is set, each part may have been rounded on its own.
func (s subtotal) equals(a amount, rounded bool) bool {
	const floatError, mostRounding = 1e-10, 0.01
	size := math.Abs(a.value)
	tolerance := floatError * size
	if rounded {
		tolerance += min(a.unit*math.Sqrt(float64(s.rows)), mostRounding*size)
	}
	return a.value != 0 && math.Abs(s.sum-a.value) <= tolerance
}

// A match says how well a row's amounts equal the sums of some other rows.
type match struct {
	agree, differ int
	// digits counts those that agree, and parts is the most rows that were added in a column that agrees.
	digits, parts int
	// steady is set if such a column has only one sign. A sum that wanders about 0 will in time equal some row.
	steady bool
}

// matchOf compares amounts with what was added to now since earlier, which may be nil.
func matchOf(amounts []amount, now, earlier []subtotal, rounded bool) (m match) {
	for i, a := range amounts {
		s := now[i]
		if earlier != nil {
			s = s.since(earlier[i])
		}
		switch {
		case s.equals(a, rounded):
			m.agree, m.digits, m.parts = m.agree+1, m.digits+a.digits(), max(m.parts, s.nonzero)
			m.steady = m.steady || s.negative == 0 || s.negative == s.nonzero
		case a.value != 0:
			m.differ++
		}
	}
	return m
}

// found reports whether the sums are borne out, though a column of means or rates differs.
func (m match) found() bool {
	const tellingDigits = 3
	return m.agree > 0 && (m.agree >= m.differ || m.digits >= tellingDigits)
}

// beyondChance reports whether the arithmetic alone shows a total, in a place where one is expected. Each
// digit that agrees is ten times less likely by chance, and one value is seldom the sum of many like it.
func (m match) beyondChance(further int) bool {
	const needed, manyParts = 5, 5
	evidence := m.digits
	if m.steady {
		evidence += min(m.parts, manyParts) - 1
	}
	return m.found() && m.parts >= 2 && evidence >= needed+further
}
