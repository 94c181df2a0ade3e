// Package released describes what a build offers its users, and finds what a
// later build has lost of it.
package released

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Facts give the properties of each thing on offer. As text each thing is a
// line, such as "flag serve --ttl: $HORIZOND_TTL integer".
type Facts map[string][]string

// ParseFacts reads what [Facts.String] wrote.
func ParseFacts(text string) Facts {
	facts := Facts{}
	for line := range strings.Lines(text) {
		thing, properties, _ := strings.Cut(line, ":")
		facts.Add(thing, strings.Fields(properties)...)
	}
	return facts
}

// Add notes that thing exists, and has these properties among others.
func (f Facts) Add(thing string, properties ...string) {
	all := slices.Concat(f[thing], properties)
	slices.Sort(all)
	f[thing] = slices.Compact(all)
}

func (f Facts) String() string {
	var text strings.Builder
	for _, thing := range slices.Sorted(maps.Keys(f)) {
		fmt.Fprintln(&text, strings.Join(append([]string{thing + ":"}, f[thing]...), " "))
	}
	return text.String()
}

// LostIn names each thing of f that later lacks, or has without one of its properties.
func (f Facts) LostIn(later Facts) (lost []string) {
	for _, thing := range slices.Sorted(maps.Keys(f)) {
		has, ok := later[thing]
		lacks := func(property string) bool { return !slices.Contains(has, property) }
		if !ok {
			lost = append(lost, thing+": removed")
		} else if slices.ContainsFunc(f[thing], lacks) {
			lost = append(lost, fmt.Sprintf("%s: changed from %v to %v", thing, f[thing], has))
		}
	}
	return lost
}
