package warning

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

var codeRow = regexp.MustCompile("(?m)^\\| `([a-z0-9-]+)` \\|")

func TestTheReferenceListsEveryCode(t *testing.T) {
	page, err := os.ReadFile("../docs/warnings.md")
	if err != nil {
		t.Fatal(err)
	}
	names := constants(t)
	for _, row := range codeRow.FindAllStringSubmatch(string(page), -1) {
		if names[row[1]] == "" {
			t.Errorf("docs/warnings.md lists %s twice, or it has no constant", row[1])
		}
		delete(names, row[1])
	}
	for code := range names {
		t.Errorf("docs/warnings.md lacks %s", code)
	}
}

func TestEveryCodeIsRaisedByItsConstant(t *testing.T) {
	used := map[string]bool{}
	inspect(t, "..", func(path string, node ast.Node) {
		switch n := node.(type) {
		case *ast.SelectorExpr:
			if from, ok := n.X.(*ast.Ident); ok && from.Name == "warning" {
				used[n.Sel.Name] = true
			}
		case *ast.KeyValueExpr:
			key, _ := n.Key.(*ast.Ident)
			if text, ok := n.Value.(*ast.BasicLit); ok && key != nil && key.Name == "Code" && text.Kind == token.STRING {
				t.Errorf("%s spells out the code %s", path, text.Value)
			}
		}
	})
	for code, name := range constants(t) {
		if !used[name] {
			t.Errorf("nothing raises %s", code)
		}
	}
}

// constants maps each code to the name of its constant.
func constants(t *testing.T) map[string]string {
	names := map[string]string{}
	inspect(t, ".", func(_ string, node ast.Node) {
		if spec, ok := node.(*ast.ValueSpec); ok {
			code, _ := strconv.Unquote(spec.Values[0].(*ast.BasicLit).Value)
			names[code] = spec.Names[0].Name
		}
	})
	return names
}

// inspect visits the syntax of every source file under a folder, tests apart.
func inspect(t *testing.T, folder string, visit func(path string, node ast.Node)) {
	t.Helper()
	err := filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			visit(path, node)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
