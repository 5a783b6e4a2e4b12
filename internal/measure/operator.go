package measure

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/expr-lang/expr/ast"
)

var (
	orderings = map[string]func(order int) bool{
		"<":  func(order int) bool { return order < 0 },
		"<=": func(order int) bool { return order <= 0 },
		">":  func(order int) bool { return order > 0 },
		">=": func(order int) bool { return order >= 0 },
	}
	arithmetic = map[string]func(x, y float64) float64{
		"+": func(x, y float64) float64 { return x + y },
		"-": func(x, y float64) float64 { return x - y },
		"*": func(x, y float64) float64 { return x * y },
		"/": func(x, y float64) float64 { return x / y },
		"%": math.Mod, "**": math.Pow, "^": math.Pow,
	}
	searches = map[string]func(text, part string) bool{
		"contains": strings.Contains, "startsWith": strings.HasPrefix, "endsWith": strings.HasSuffix,
	}
)

func (c *compiler) binary(n *ast.BinaryNode) evaluator {
	if holds := orderings[n.Operator]; holds != nil {
		left, right := c.compile(n.Left), c.compile(n.Right)
		return func() value { return c.set.calendar.ordered(left(), right(), holds) }
	}
	if apply := arithmetic[n.Operator]; apply != nil {
		return bothKnown(c.number(n.Left), c.number(n.Right), func(a, b value) value {
			return computed(apply(a.number, b.number), cmp.Or(b.from, a.from))
		})
	}
	if search := searches[n.Operator]; search != nil {
		return bothKnown(c.text(n.Left), c.text(n.Right), func(a, b value) value { return truth(search(a.text, b.text)) })
	}
	switch n.Operator {
	case "and", "&&":
		return settledBy(0, c.truth(n.Left), c.truth(n.Right))
	case "or", "||":
		return settledBy(1, c.truth(n.Left), c.truth(n.Right))
	case "==":
		return c.equality(n.Left, n.Right)
	case "!=":
		return negated(c.equality(n.Left, n.Right))
	case "in":
		return c.membership(n)
	case "matches":
		return c.match(n)
	case "??":
		left, right := c.compile(n.Left), c.compile(n.Right)
		return func() value {
			if v := left(); v.kind != unknown {
				return v
			}
			return right()
		}
	}
	return c.failf("the operator %s is not allowed here", n.Operator)
}

func bothKnown(left, right evaluator, f func(a, b value) value) evaluator {
	return known(left, func(a value) value {
		b := right()
		if b.kind == unknown {
			return b
		}
		return f(a, b)
	})
}

// settledBy is "or" for 1 and "and" for 0: one operand with that truth settles it, even beside an unknown.
func settledBy(decisive float64, operands ...evaluator) evaluator {
	return func() value {
		result := value{kind: logical, number: 1 - decisive}
		for _, operand := range operands {
			switch v := operand(); {
			case v.kind != unknown && v.number == decisive:
				return v
			case v.kind == unknown && result.kind != unknown:
				result = v
			}
		}
		return result
	}
}

func (c *compiler) equality(leftNode, rightNode ast.Node) evaluator {
	if c.isBlank(leftNode) {
		leftNode, rightNode = rightNode, leftNode
	}
	left := c.compile(leftNode)
	if c.isBlank(rightNode) {
		return func() value { return truth(left().kind == unknown) }
	}
	right := c.compile(rightNode)
	return func() value { return c.set.calendar.equal(left(), right()) }
}

func (c *compiler) membership(n *ast.BinaryNode) evaluator {
	if list, ok := n.Right.(*ast.ArrayNode); ok {
		tests := make([]evaluator, len(list.Nodes))
		for i, item := range list.Nodes {
			if c.err != nil {
				break
			}
			tests[i] = c.equality(n.Left, item)
		}
		return settledBy(1, tests...)
	}
	if span, ok := n.Right.(*ast.BinaryNode); ok && span.Operator == ".." {
		x, low, high := c.number(n.Left), c.number(span.Left), c.number(span.Right)
		return settledBy(0,
			func() value { return compare(x(), low(), orderings[">="]) },
			func() value { return compare(x(), high(), orderings["<="]) })
	}
	return c.failf(`"in" needs a list such as ["CA", "NY"] or a range such as 1..5`)
}

func (c *compiler) match(n *ast.BinaryNode) evaluator {
	literal, ok := n.Right.(*ast.StringNode)
	if !ok {
		return c.failf(`"matches" needs a pattern in quotes`)
	}
	pattern, err := regexp.Compile(literal.Value)
	if err != nil {
		return c.failf("%w", err)
	}
	return known(c.text(n.Left), func(v value) value { return truth(pattern.MatchString(v.text)) })
}
