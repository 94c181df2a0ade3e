package released

import (
	"fmt"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// stub writes what a program outside the module can use of one package. Such a
// program cannot name an unexported or internal type, but can use its fields
// and methods. So the stub declares each as an unexported type of its own, which
// apidiff follows through a change of name or place.
type stub struct {
	pkg      *types.Package
	imports  map[string]bool
	declared map[string]bool
	lines    []string
}

func stubOf(pkg *types.Package) string {
	s := &stub{pkg: pkg, imports: map[string]bool{}, declared: map[string]bool{}}
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			s.declare(name, object)
		}
	}
	head := append([]string{"package " + pkg.Name()}, slices.Sorted(maps.Keys(s.imports))...)
	return strings.Join(append(head, s.lines...), "\n") + "\n"
}

func (s *stub) printf(format string, args ...any) {
	s.lines = append(s.lines, fmt.Sprintf(format, args...))
}

func (s *stub) declare(name string, object types.Object) {
	if s.declared[name] {
		return
	}
	s.declared[name] = true
	switch object := object.(type) {
	case *types.Const:
		if basic, ok := object.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
			s.printf("const %s = %s", name, object.Val().ExactString())
		} else {
			s.printf("const %s %s = %s", name, s.text(object.Type()), object.Val().ExactString())
		}
	case *types.Var:
		s.printf("var %s %s", name, s.text(object.Type()))
	case *types.Func:
		s.printf("func %s%s {}", name, strings.TrimPrefix(s.text(object.Type()), "func"))
	case *types.TypeName:
		if object.IsAlias() {
			s.printf("type %s = %s", name, s.text(types.Unalias(object.Type())))
		} else {
			s.declareType(name, object.Type().(*types.Named))
		}
	}
}

func (s *stub) declareType(name string, t *types.Named) {
	var parameters, arguments []string
	for p := range t.TypeParams().TypeParams() {
		parameters = append(parameters, p.String()+" "+s.text(p.Constraint()))
		arguments = append(arguments, p.String())
	}
	if fields, ok := t.Underlying().(*types.Struct); ok {
		s.printf("type %s%s struct {\n%s}", name, bracketed(parameters), s.fields(fields))
	} else {
		s.printf("type %s%s %s", name, bracketed(parameters), s.text(t.Underlying()))
	}
	for method := range t.Methods() {
		if !method.Exported() {
			continue
		}
		receiver := name + bracketed(arguments)
		if _, ok := method.Signature().Recv().Type().(*types.Pointer); ok {
			receiver = "*" + receiver
		}
		s.printf("func (%s) %s%s {}", receiver, method.Name(), strings.TrimPrefix(s.text(method.Type()), "func"))
	}
}

func bracketed(list []string) string {
	if list == nil {
		return ""
	}
	return "[" + strings.Join(list, ", ") + "]"
}

// fields keeps of the unexported fields only whether they forbid ==.
func (s *stub) fields(t *types.Struct) string {
	var text strings.Builder
	for field := range t.Fields() {
		if field.Embedded() {
			fmt.Fprintf(&text, "\t%s\n", s.text(field.Type()))
		} else if field.Exported() {
			fmt.Fprintf(&text, "\t%s %s\n", field.Name(), s.text(field.Type()))
		}
	}
	if !types.Comparable(t) {
		text.WriteString("\t_ func()\n")
	}
	return text.String()
}

var (
	// markedName is a type's name after the mark that text gives its package.
	markedName = regexp.MustCompile(`«([^»]+)»\.(\w+)`)
	// compilersName is what the compiler calls some unnamed results.
	compilersName = regexp.MustCompile(`#\w+ `)
)

// text returns t as source, and declares or imports the types that it names.
func (s *stub) text(t types.Type) string {
	packages := map[string]*types.Package{}
	marked := types.TypeString(t, func(p *types.Package) string {
		packages[p.Path()] = p
		return "«" + p.Path() + "»"
	})
	return markedName.ReplaceAllStringFunc(compilersName.ReplaceAllString(marked, ""), func(match string) string {
		m := markedName.FindStringSubmatch(match)
		pkg, name := packages[m[1]], m[2]
		switch {
		case pkg == s.pkg:
		case isInternal(pkg.Path()):
			name = pkg.Name() + "_" + name
		default:
			s.imports[fmt.Sprintf("import %q", pkg.Path())] = true
			return pkg.Name() + "." + name
		}
		s.declare(name, pkg.Scope().Lookup(m[2]))
		return name
	})
}
