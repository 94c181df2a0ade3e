package released

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/alecthomas/kong"
)

// AddCommands notes node and the commands below it, with their flags and arguments.
func (f Facts) AddCommands(node *kong.Node) {
	name, required := CommandName(node), 0
	for _, flag := range node.Flags {
		thing := fmt.Sprintf("flag %s --%s", name, flag.Name)
		f.Add(thing, accepted(flag.Value)...)
		for _, variable := range flag.Envs {
			if variable != "-" {
				f.Add(thing, "$"+variable)
			}
		}
		if flag.Short != 0 {
			f.Add(thing, "-"+string(flag.Short))
		}
		if flag.Required {
			required++
		}
	}
	for i, argument := range node.Positional {
		f.Add(fmt.Sprintf("argument %s %d", name, i+1), accepted(argument)...)
		if argument.Required {
			required++
		}
	}
	f.Add("command "+name, fmt.Sprintf("requires=%d", required))
	for _, child := range node.Children {
		f.AddCommands(child)
	}
}

// CommandName returns the words that call node, such as "ask peers".
func CommandName(node *kong.Node) string {
	if node.Parent == nil {
		return node.Name
	}
	return strings.TrimPrefix(CommandName(node.Parent)+" "+node.Name, "horizond ")
}

// accepted gives a value's type as the kinds of text that it parses, so that
// the Go type behind a flag may change as long as it takes no less.
func accepted(v *kong.Value) (kinds []string) {
	if v.IsBool() {
		return []string{"switch"}
	}
	if v.IsCumulative() {
		kinds = append(kinds, "repeats")
	}
	var choices []string
	if v.Enum != "" {
		choices = v.EnumSlice()
	}
	if open, ok := reflect.TypeAssert[interface{ Choices() []string }](v.Target); ok { // it takes more than an enum could list
		choices = open.Choices()
	}
	if len(choices) > 0 {
		for _, choice := range choices {
			kinds = append(kinds, "="+choice)
		}
		return kinds
	}
	if parses(v, "some/text") {
		return append(kinds, "text")
	}
	examples := map[string]string{"integer": "7", "large": "70000", "fraction": "0.5", "duration": "90s", "pairs": "a=1"}
	for kind, example := range examples {
		if parses(v, example) {
			kinds = append(kinds, kind)
		}
	}
	return kinds
}

func parses(v *kong.Value, text string) bool {
	scanner := kong.ScanFromTokens(kong.Token{Type: kong.FlagValueToken, Value: text})
	return v.Parse(scanner, reflect.New(v.Target.Type()).Elem()) == nil
}
