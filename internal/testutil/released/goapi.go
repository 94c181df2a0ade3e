package released

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
)

// Module is a compiled Go module.
type Module struct {
	path     string
	public   []string
	files    *token.FileSet
	importer types.Importer
}

// LoadModule compiles the packages of the module in dir that others can import.
// The standard library's importer reads them, as it always matches the toolchain.
func LoadModule(dir string) (*Module, error) {
	all, err := listPackages(dir, "./...")
	if err != nil {
		return nil, err
	}
	m := &Module{files: token.NewFileSet()}
	for _, p := range all {
		if p.Name != "main" && !isInternal(p.ImportPath) {
			m.path, m.public = p.Module.Path, append(m.public, p.ImportPath)
		}
	}
	compiled, err := listPackages(dir, append([]string{"-export", "-deps"}, m.public...)...)
	if err != nil {
		return nil, err
	}
	exports := map[string]string{}
	for _, p := range compiled {
		exports[p.ImportPath] = p.Export
	}
	m.importer = importer.ForCompiler(m.files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	return m, nil
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

type listedPackage struct {
	ImportPath, Name, Export string
	Module                   struct{ Path string }
}

func listPackages(dir string, args ...string) (packages []listedPackage, err error) {
	var stderr bytes.Buffer
	list := exec.Command("go", append([]string{"list", "-json=ImportPath,Name,Export,Module"}, args...)...)
	list.Dir, list.Stderr = dir, &stderr
	out, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w: %s", err, &stderr)
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		packages = append(packages, p)
	}
	return packages, nil
}

// Stubs returns each public package as Go declarations, by its folder. Unlike
// compiled packages, these can be read by people and by every later toolchain.
func (m *Module) Stubs() (map[string]string, error) {
	stubs := map[string]string{}
	for _, path := range m.public {
		pkg, err := m.importer.Import(path)
		if err != nil {
			return nil, err
		}
		stubs[strings.TrimPrefix(path, m.path+"/")] = stubOf(pkg)
	}
	return stubs, nil
}

// Breaks names the changes since the given stubs that can stop another
// program from compiling.
func (m *Module) Breaks(earlier map[string]string) (breaks []string, err error) {
	current, err := m.Stubs()
	if err != nil {
		return nil, err
	}
	for _, folder := range slices.Sorted(maps.Keys(earlier)) {
		if _, ok := current[folder]; !ok {
			breaks = append(breaks, "package "+folder+": removed")
			continue
		}
		before, err := m.check(folder, earlier[folder])
		if err != nil { // it names a type that another package has lost
			breaks = append(breaks, err.Error())
			continue
		}
		after, err := m.check(folder, current[folder])
		if err != nil {
			return nil, err
		}
		for _, change := range apidiff.Changes(before, after).Changes {
			if !change.Compatible {
				breaks = append(breaks, folder+": "+change.Message)
			}
		}
	}
	return breaks, nil
}

func (m *Module) check(folder, stub string) (*types.Package, error) {
	file, err := parser.ParseFile(m.files, folder, stub, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: m.importer, IgnoreFuncBodies: true}
	return config.Check(m.path+"/"+folder, m.files, []*ast.File{file}, nil)
}
