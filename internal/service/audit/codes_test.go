package audit

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const moduleRoot = "../../.."

var (
	codeName  = regexp.MustCompile(`^[cC]ode([A-Z]|$)`)
	codeValue = regexp.MustCompile(`^[a-z]+(-[a-z0-9]+)+$`)
	codeRow   = regexp.MustCompile("(?m)^\\| `([a-z0-9-]+)` \\|")
)

func TestTheReferenceListsEveryWarningCode(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(moduleRoot, "docs", "warnings.md"))
	if err != nil {
		t.Fatal(err)
	}
	inSource := codesInSource(t)
	for _, row := range codeRow.FindAllStringSubmatch(string(page), -1) {
		if inSource[row[1]] == "" {
			t.Errorf("docs/warnings.md lists %s twice, or nothing raises it", row[1])
		}
		delete(inSource, row[1])
	}
	for code, path := range inSource {
		t.Errorf("docs/warnings.md lacks %s, from %s", code, path)
	}
}

// codesInSource maps each code to a file that has it as a Code field, or as a constant named like codeThis.
func codesInSource(t *testing.T) map[string]string {
	codes := map[string]string{}
	err := filepath.WalkDir(moduleRoot, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		consider := func(key, value ast.Expr) {
			name, isName := key.(*ast.Ident)
			if literal, ok := value.(*ast.BasicLit); ok && isName && codeName.MatchString(name.Name) {
				if code, _ := strconv.Unquote(literal.Value); codeValue.MatchString(code) {
					codes[code] = path
				}
			}
		}
		for node := range ast.Preorder(file) {
			switch n := node.(type) {
			case *ast.KeyValueExpr:
				consider(n.Key, n.Value)
			case *ast.ValueSpec:
				for i, value := range n.Values {
					consider(n.Names[i], value)
				}
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return codes
}
