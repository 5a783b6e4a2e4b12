package measure

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/expr-lang/expr/ast"
	"golang.org/x/text/unicode/norm"

	"github.com/nearcount/nearcount/internal/text/field"
)

const (
	// maxNesting is far more than a person writes, and keeps the parser's stack small.
	maxNesting = 200
	// nullBeside is a function that no condition can spell. It gives the unknown that a NULL in a list gives.
	nullBeside = "null beside"
)

// A sqlParser reads SQL's spelling, in which expr's operators may be mixed, into the tree that expr would give.
// A word is a keyword only where a field cannot stand, so a field may be called "like" or "OR".
type sqlParser struct {
	tokens []token
	depth  int
	err    error
	// fields counts the fields named so far, and quoted lists the strings in double quotes.
	fields int
	quoted []ast.Node

	root  ast.Node
	names map[ast.Node]bool
	// corrects is set if expr would take the text too, but could give no sensible result.
	corrects bool
}

func parseSQL(text string, escapes bool) (*sqlParser, error) {
	tokens, err := tokenize(text, escapes)
	if err != nil {
		return nil, err
	}
	p := &sqlParser{tokens: tokens, names: map[ast.Node]bool{}}
	if len(tokens) > 2 && tokens[0].is("where") && p.startsOperand(1) {
		p.next()
	}
	p.root = p.or()
	if p.tokens[0].kind != endToken {
		p.unexpected()
	}
	return p, p.err
}

// fail keeps the first fault, and ends the parse by dropping what is left.
func (p *sqlParser) fail(err error) ast.Node {
	if p.err == nil {
		p.err = err
	}
	p.tokens = p.tokens[len(p.tokens)-1:]
	return &ast.NilNode{}
}

func (p *sqlParser) unexpected() ast.Node {
	t := p.tokens[0]
	if t.kind == endToken {
		return p.fail(errors.New("the condition ends too soon"))
	}
	return p.fail(fmt.Errorf("unexpected %s at character %d", field.Quote(t.text), t.at))
}

func (p *sqlParser) peek(ahead int) token { return p.tokens[min(ahead, len(p.tokens)-1)] }

func (p *sqlParser) next() token {
	t := p.tokens[0]
	if t.kind != endToken {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *sqlParser) take(texts ...string) bool {
	if !p.tokens[0].is(texts...) {
		return false
	}
	p.next()
	return true
}

func (p *sqlParser) expect(text string) {
	if !p.take(text) {
		p.unexpected()
	}
}

func (p *sqlParser) startsOperand(ahead int) bool {
	t := p.peek(ahead)
	return t.kind != endToken && (t.kind != markToken || t.is("(", "-", "+", "!"))
}

func binary(operator string, left, right ast.Node) ast.Node {
	return &ast.BinaryNode{Operator: operator, Left: left, Right: right}
}

func not(node ast.Node) ast.Node { return &ast.UnaryNode{Operator: "not", Node: node} }

func (p *sqlParser) or() ast.Node {
	node := p.and()
	for p.take("or", "||") {
		node = binary("or", node, p.and())
	}
	return node
}

func (p *sqlParser) and() ast.Node {
	node := p.negation()
	for p.take("and", "&&") {
		node = binary("and", node, p.negation())
	}
	return node
}

// negation binds more loosely than a comparison, as in SQL. In expr, `not a == b` is `(not a) == b`.
// That has a result only if both are true or false, and then it is kept.
func (p *sqlParser) negation() ast.Node {
	if !p.tokens[0].is("not") || !p.startsOperand(1) {
		node, _ := p.predicate()
		return node
	}
	inExpr := p.next().text == "not"
	if p.tokens[0].is("not") && p.startsOperand(1) {
		return not(p.negation())
	}
	left, operator, length := p.peek(0), p.peek(1), len(p.tokens)
	node, compares := p.predicate()
	p.corrects = p.corrects || compares
	pair, ok := node.(*ast.BinaryNode)
	if !ok || !inExpr || !operator.is("==", "!=") || length-len(p.tokens) != 3 || left.kind != wordToken && left.kind != nameToken || new(compiler).isBlank(pair.Right) {
		return not(node)
	}
	return binary("??", binary(pair.Operator, not(pair.Left), pair.Right), not(node))
}

// predicate reads a value and the tests that follow it, if any.
// Where none of them names a field, what stands first in double quotes does.
func (p *sqlParser) predicate() (node ast.Node, compares bool) {
	fields, first := p.fields, len(p.quoted)
	node = p.sum()
	subjects := p.quoted[first:]
	for tested := p.test(node); tested != nil; tested = p.test(node) {
		node, compares = tested, true
	}
	if !compares || p.fields > fields || len(subjects) == 0 {
		return node, compares
	}
	if len(p.quoted) > first+len(subjects) {
		return p.fail(errNoField), true
	}
	for _, subject := range subjects {
		p.names[subject], p.corrects = true, true
		p.fields++
	}
	return node, true
}

// test reads one test of left. It returns nil if none follows.
func (p *sqlParser) test(left ast.Node) ast.Node {
	switch t := p.tokens[0]; {
	case p.take("=", "==", "<>", "!="):
		if t.is("=", "<>") && p.tokens[0].is("null") {
			return p.fail(errors.New("nothing equals NULL in SQL, or differs from it: write IS NULL or IS NOT NULL"))
		}
		if t.is("=", "==") {
			return binary("==", left, p.sum())
		}
		return binary("!=", left, p.sum())
	case p.take("<", "<=", ">", ">="):
		right := p.sum()
		node := binary(t.text, left, right)
		for p.tokens[0].is("<", "<=", ">", ">=") {
			operator := p.next().text
			left, right = right, p.sum()
			node = binary("and", node, binary(operator, left, right))
		}
		return node
	case p.take("is"):
		return p.is(left)
	case p.take("not"):
		if node := p.wordTest(left); node != nil {
			return not(node)
		}
		return p.unexpected()
	}
	return p.wordTest(left)
}

func (p *sqlParser) is(left ast.Node) (node ast.Node) {
	negated := p.take("not")
	switch {
	case p.take("null"):
		node = binary("==", left, &ast.NilNode{})
	case p.take("true"):
		node = binary("??", not(not(left)), &ast.BoolNode{})
	case p.take("false"):
		node = binary("??", not(left), &ast.BoolNode{})
	default:
		return p.unexpected()
	}
	if negated {
		return not(node)
	}
	return node
}

// wordTest reads one of the tests that NOT can stand before.
func (p *sqlParser) wordTest(left ast.Node) ast.Node {
	switch {
	case p.take("between"):
		low := p.sum()
		p.expect("and")
		return binary("and", binary(">=", left, low), binary("<=", left, p.sum()))
	case p.take("like", "ilike"):
		return p.like(left)
	case p.take("in"):
		return p.in(left)
	}
	for _, operator := range []string{"contains", "startsWith", "endsWith", "matches"} {
		if p.take(operator) {
			return binary(operator, left, p.sum())
		}
	}
	return nil
}

func (p *sqlParser) in(left ast.Node) ast.Node {
	closing := "]"
	if p.take("(") {
		closing = ")"
	} else if !p.take("[") {
		low := p.sum()
		if !p.take("..") {
			return binary("in", left, low)
		}
		return binary("in", left, binary("..", low, p.sum()))
	}
	list, hasNull := &ast.ArrayNode{}, false
	for p.err == nil && !p.take(closing) {
		if closing == ")" && p.take("null") {
			hasNull = true
		} else {
			list.Nodes = append(list.Nodes, p.sum())
		}
		if !p.tokens[0].is(closing) {
			p.expect(",")
		}
	}
	if hasNull {
		return binary("or", binary("in", left, list), &ast.BuiltinNode{Name: nullBeside, Arguments: []ast.Node{left}})
	}
	return binary("in", left, list)
}

// like turns a pattern into a regular expression. Letter case does not matter, as in SQLite.
func (p *sqlParser) like(left ast.Node) ast.Node {
	pattern, escape := p.next(), token{kind: textToken}
	if p.take("escape") {
		escape = p.next()
	}
	if pattern.kind != textToken && pattern.kind != quotedToken || escape.kind != textToken || len([]rune(escape.text)) > 1 {
		return p.fail(errors.New("LIKE needs a pattern in quotes, and ESCAPE one character"))
	}
	var expression strings.Builder
	escaped := false
	for _, r := range norm.NFC.String(pattern.text) {
		switch {
		case !escaped && string(r) == escape.text:
			escaped = true
			continue
		case !escaped && r == '%':
			expression.WriteString(".*")
		case !escaped && r == '_':
			expression.WriteString(".")
		default:
			expression.WriteString(regexp.QuoteMeta(string(r)))
		}
		escaped = false
	}
	return binary("matches", left, &ast.StringNode{Value: "(?is)^" + expression.String() + "$"})
}
