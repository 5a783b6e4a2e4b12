package e2e

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"strings"
	"testing"
)

func TestPromisedAPI(t *testing.T) {
	packages, exports := listPackages(t, "-deps", "-export"), map[string]string{}
	for _, p := range packages {
		exports[p.ImportPath] = p.Export
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var lines []string
	for _, p := range packages {
		if !p.public() {
			continue
		}
		pkg, err := compiled.Import(p.ImportPath)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				for _, line := range describe(object) {
					lines = append(lines, pkg.Name()+"."+name+line)
				}
			}
		}
	}
	keepsPromises(t, "api.txt", lines)
}

// describe returns what follows an object's name, in a line for each thing that a caller can rely on.
func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %s", typeText(object.Type()), object.Val())}
	case *types.Var:
		return []string{" var " + typeText(object.Type())}
	case *types.TypeName:
		return describeType(object.Type())
	}
	return []string{" " + typeText(object.Type())}
}

func describeType(t types.Type) (lines []string) {
	switch inner := t.Underlying().(type) {
	case *types.Struct:
		lines = append(lines, " type struct")
		for i := range inner.NumFields() {
			if field := inner.Field(i); field.Exported() {
				lines = append(lines, strings.TrimSpace(fmt.Sprintf(".%s field %s %s", field.Name(), typeText(field.Type()), inner.Tag(i))))
			}
		}
	case *types.Interface:
		// It takes one line, since a new method breaks those who implement it.
		var methods []string
		for method := range inner.Methods() {
			methods = append(methods, method.Name()+strings.TrimPrefix(typeText(method.Type()), "func"))
		}
		return []string{" type interface{" + strings.Join(methods, "; ") + "}"}
	default:
		lines = append(lines, " type "+typeText(inner))
	}
	onValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m, kind := method.Obj(), "method"; m.Exported() {
			if onValue.Lookup(m.Pkg(), m.Name()) == nil {
				kind = "pointer method"
			}
			lines = append(lines, fmt.Sprintf(".%s %s %s", m.Name(), kind, typeText(m.Type())))
		}
	}
	return lines
}

// typeText leaves out the names of a function's parameters, which are free to change.
func typeText(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple, variadic bool) string {
		texts := make([]string, tuple.Len())
		for i := range texts {
			if texts[i] = typeText(tuple.At(i).Type()); variadic && i == len(texts)-1 {
				texts[i] = "..." + strings.TrimPrefix(texts[i], "[]")
			}
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	text := "func"
	for parameter := range signature.TypeParams().TypeParams() {
		text += fmt.Sprintf("[%s %s]", parameter, typeText(parameter.Constraint()))
	}
	text += list(signature.Params(), signature.Variadic())
	if signature.Results().Len() > 0 {
		text += " " + list(signature.Results(), false)
	}
	return text
}
