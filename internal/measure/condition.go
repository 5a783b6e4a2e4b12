package measure

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"github.com/nearcount/nearcount/internal/text/date"
	"github.com/nearcount/nearcount/internal/text/field"
)

// maxCondition is the longest condition in bytes. It also bounds nesting.
const maxCondition = 16 << 10

// An evaluator computes a value from the current record.
//
// Conditions have expr's syntax, but not its machine: that has no third truth
// value for blanks, and cannot compare the text "4" with the number 4.
type evaluator func() value

type compiler struct {
	set *Set
	// source is the text that expr parsed, in which backquotes mark a name.
	source []rune
	// names holds the double-quoted strings that SQL means as names.
	names map[ast.Node]bool
	// first is the first field that is read.
	first *column
	// steps counts the nodes compiled, some of them many times.
	steps int
	// err is the first fault met. Evaluators built after it are never run.
	err error
}

// maxSteps bounds the work of nested lists and ranges, each of which compiles its left side again.
const maxSteps = 100_000

// compileCondition goes by expr's syntax where that makes sense of the text, and otherwise by SQL's.
func (s *Set) compileCondition(text string) (evaluator, error) {
	if len(text) > maxCondition {
		return nil, fmt.Errorf("the condition is longer than the limit of %d bytes", maxCondition)
	}
	tree, exprErr := parser.Parse(text)
	sql, sqlErr := parseSQL(text, exprErr == nil)
	if errors.Is(sqlErr, errBareDate) {
		return nil, sqlErr
	}
	if exprErr == nil && (sqlErr != nil || !sql.corrects) {
		known := len(s.columns)
		evaluate, err := (&compiler{set: s, source: []rune(text)}).condition(tree.Node)
		if err == nil || sqlErr != nil {
			return evaluate, err
		}
		s.columns = s.columns[:known]
	}
	if sqlErr != nil {
		return nil, fmt.Errorf("%w; write conditions as in: rating >= 4 AND `Crime type` = 'Burglary'", sqlErr)
	}
	return (&compiler{set: s, names: sql.names}).condition(sql.root)
}

func (c *compiler) condition(node ast.Node) (evaluator, error) {
	evaluate := c.truth(node)
	if c.err != nil {
		return nil, c.err
	}
	if c.isConstant(node) || c.first == nil && evaluate().kind == unknown {
		return nil, errNoField
	}
	// A literal or the result of a test carries no field, but every record that is skipped must be charged to one.
	return func() value {
		v := evaluate()
		if v.kind == unknown && v.from == nil {
			return value{from: c.first}
		}
		return v
	}, nil
}

var errNoField = errors.New("it names no field; put a field name that has spaces in backquotes, as in `Crime type`")

func (c *compiler) failf(format string, args ...any) evaluator {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
	return nil
}

// fieldName returns the field that a node names: a word, words joined by dots, or anything in backquotes.
func (c *compiler) fieldName(node ast.Node) (string, bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, n.Value != "null"
	case *ast.StringNode:
		at := n.Location().From
		return n.Value, c.names[n] || at < len(c.source) && c.source[at] == '`'
	case *ast.MemberNode:
		parent, ok := c.fieldName(n.Node)
		if child, isName := n.Property.(*ast.StringNode); ok && isName {
			return parent + "." + child.Value, true
		}
	}
	return "", false
}

func (c *compiler) isConstant(node ast.Node) bool {
	return ast.Find(node, func(n ast.Node) bool {
		_, isField := c.fieldName(n)
		return isField
	}) == nil
}

// isBlank reports whether a node is nil, null or "".
func (c *compiler) isBlank(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.NilNode:
		return true
	case *ast.IdentifierNode:
		return n.Value == "null"
	case *ast.StringNode:
		return field.Trim(n.Value) == ""
	}
	return false
}

func (c *compiler) compile(node ast.Node) evaluator {
	constant := func(held any) evaluator {
		v := valueOf(held)
		if d, ok := date.Parse(v.text); ok {
			v.date = &d
		}
		return func() value { return v }
	}
	c.steps++
	if c.steps > maxSteps {
		return c.failf("the condition nests too many lists and ranges")
	}
	if c.isBlank(node) {
		return c.failf("a blank can only be compared with == or !=, or tested with IS NULL")
	}
	if name, ok := c.fieldName(node); ok {
		column := c.set.column(name)
		column.hint, c.first = " (text in a condition needs quotes)", cmp.Or(c.first, column)
		return func() value { return column.current }
	}
	switch n := node.(type) {
	case *ast.StringNode:
		return constant(n.Value)
	case *ast.IntegerNode:
		return constant(n.Value)
	case *ast.FloatNode:
		return constant(n.Value)
	case *ast.BoolNode:
		return constant(n.Value)
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		return c.binary(n)
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n.Callee.String(), n.Arguments)
	}
	return c.failf("%s is not allowed in a condition", field.Quote(node.String()))
}

// converted compiles a node whose value must be of one kind. A literal of another kind is refused at once.
func (c *compiler) converted(node ast.Node, wanted string, convert func(value) value) evaluator {
	inner := c.compile(node)
	if c.err == nil && isLiteral(node) && c.isConstant(node) && convert(inner()).kind == unknown {
		return c.failf("%s is not %s", node, wanted)
	}
	return func() value { return convert(inner()) }
}

func isLiteral(node ast.Node) bool {
	switch node.(type) {
	case *ast.StringNode, *ast.IntegerNode, *ast.FloatNode:
		return true
	}
	return false
}

func (c *compiler) truth(node ast.Node) evaluator {
	return c.converted(node, "true or false", value.asTruth)
}

func (c *compiler) number(node ast.Node) evaluator {
	return c.converted(node, "a number", value.asNumber)
}

func (c *compiler) text(node ast.Node) evaluator { return c.converted(node, "text", value.asText) }

// known applies f to a value, unless that is unknown.
func known(inner evaluator, f func(value) value) evaluator {
	return func() value {
		v := inner()
		if v.kind == unknown {
			return v
		}
		return f(v)
	}
}

func negated(inner evaluator) evaluator {
	return known(inner, func(v value) value { return truth(v.number == 0) })
}

func (c *compiler) unary(n *ast.UnaryNode) evaluator {
	switch n.Operator {
	case "-":
		return known(c.number(n.Node), func(v value) value { return computed(-v.number, v.from) })
	case "+":
		return c.number(n.Node)
	}
	return negated(c.truth(n.Node))
}

var (
	textFunctions   = map[string]func(string) string{"lower": strings.ToLower, "upper": strings.ToUpper, "trim": field.Trim, "string": field.Trim}
	numberFunctions = map[string]func(float64) float64{
		"abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round, "int": math.Trunc,
		"float": func(x float64) float64 { return x },
	}
)

func (c *compiler) call(name string, arguments []ast.Node) evaluator {
	if name == nullBeside && len(arguments) == 1 {
		return known(c.compile(arguments[0]), func(v value) value { return value{from: v.from} })
	}
	onText, onNumber := textFunctions[name], numberFunctions[name]
	switch {
	case onText == nil && onNumber == nil && name != "len":
		return c.failf("there is no function %s: use lower, upper, trim, string, len, abs, floor, ceil, round, int or float", field.Quote(name))
	case len(arguments) != 1:
		return c.failf("%s takes one argument", name)
	case onNumber != nil:
		return known(c.number(arguments[0]), func(v value) value { return computed(onNumber(v.number), v.from) })
	case onText != nil:
		return known(c.text(arguments[0]), func(v value) value { return value{kind: textual, text: onText(v.text), from: v.from} })
	}
	return known(c.text(arguments[0]), func(v value) value { return computed(float64(utf8.RuneCountInString(v.text)), v.from) })
}
