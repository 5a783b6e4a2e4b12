package measure

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
)

func (p *sqlParser) sum() ast.Node {
	node := p.product()
	for p.tokens[0].is("+", "-") {
		operator := p.next().text
		node = binary(operator, node, p.product())
	}
	return node
}

func (p *sqlParser) product() ast.Node {
	node := p.signed()
	for p.tokens[0].is("*", "/", "%") {
		operator := p.next().text
		node = binary(operator, node, p.signed())
	}
	return node
}

func (p *sqlParser) signed() ast.Node {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > maxNesting:
		return p.fail(fmt.Errorf("the condition nests deeper than the limit of %d levels", maxNesting))
	case p.tokens[0].is("-", "+", "!"):
		operator := p.next().text
		return &ast.UnaryNode{Operator: operator, Node: p.signed()}
	}
	node := p.operand()
	for p.take("??") {
		node = binary("??", node, p.operand())
	}
	if p.take("**", "^") {
		return binary("**", node, p.signed())
	}
	return node
}

func (p *sqlParser) operand() ast.Node {
	if p.take("(") {
		node := p.or()
		p.expect(")")
		return node
	}
	if p.tokens[0].kind == markToken || p.tokens[0].kind == endToken {
		return p.unexpected()
	}
	switch t := p.next(); {
	case t.kind == numberToken:
		return p.number(strings.ReplaceAll(t.text, "_", ""))
	case t.kind == textToken:
		return &ast.StringNode{Value: t.text}
	case t.kind == quotedToken:
		p.quoted = append(p.quoted, &ast.StringNode{Value: t.text})
		return p.quoted[len(p.quoted)-1]
	case t.is("true", "false"):
		return &ast.BoolNode{Value: t.is("true")}
	case t.is("null") || t.kind == wordToken && t.text == "nil":
		return &ast.NilNode{}
	case t.is("date", "timestamp", "time") && p.tokens[0].kind == textToken:
		return &ast.StringNode{Value: p.next().text}
	case t.kind == wordToken && p.take("("):
		return p.call(strings.ToLower(t.text))
	default:
		p.fields++
		name := &ast.StringNode{Value: t.text}
		p.names[name] = true
		return name
	}
}

func (p *sqlParser) number(text string) ast.Node {
	if n, err := strconv.Atoi(text); err == nil {
		return &ast.IntegerNode{Value: n}
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return p.fail(fmt.Errorf("the number %s is too large", text))
	}
	return &ast.FloatNode{Value: x}
}

// sqlFunctions holds SQL's names for expr's functions.
var sqlFunctions = map[string]string{"length": "len", "ceiling": "ceil"}

func (p *sqlParser) call(name string) ast.Node {
	var arguments []ast.Node
	for p.err == nil && !p.take(")") {
		if arguments != nil {
			p.expect(",")
		}
		arguments = append(arguments, p.or())
	}
	if (name != "coalesce" && name != "ifnull") || len(arguments) == 0 {
		return &ast.BuiltinNode{Name: cmp.Or(sqlFunctions[name], name), Arguments: arguments}
	}
	node := arguments[0]
	for _, argument := range arguments[1:] {
		node = binary("??", node, argument)
	}
	return node
}
