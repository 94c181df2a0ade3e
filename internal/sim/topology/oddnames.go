package topology

import (
	"cmp"
	"log/slog"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/horizond/horizond/internal/text/safetext"
)

// warnOfOddNames points at names that are more likely slips in a table than nodes.
func warnOfOddNames(names []string) {
	show := func(name string) string { return safetext.Clean(name, maxName) }
	if word := wordAmongNumbers(names); word != "" {
		slog.Warn("a node of the topology has a name, where most have numbers", "name", show(word))
	}
	if a, b := lookAlikes(names); a != "" {
		slog.Warn("two nodes of the topology have nearly the same name", "one", show(a), "other", show(b))
	}
}

// warnOfTotals points at a last row that has a word where the others have their number.
// It is for a first column that holds no nodes, which warnOfOddNames does not see.
func (t *table) warnOfTotals() {
	last := t.len() - 1
	startsWithNumber := func(i int) bool { return t.kinds[t.row(i)[0]] == kindInteger }
	if last < 1 || len(t.row(0)) == 0 || len(t.row(last-1)) == 0 || len(t.row(last)) == 0 {
		return
	}
	if startsWithNumber(0) && startsWithNumber(last-1) && !startsWithNumber(last) {
		slog.Warn("the last row of the topology was read as an edge, but may hold totals",
			"line", t.rows[last].line, "start", safetext.Clean(t.texts[t.row(last)[0]], maxName))
	}
}

// wordAmongNumbers returns a name such as NaN or Total, if most names are numbers.
func wordAmongNumbers(names []string) (first string) {
	const rare = 4 // at most one in this many
	words := 0
	for _, name := range names {
		if !isDigits([]byte(name)) {
			first = cmp.Or(first, name)
			words++
		}
	}
	if rare*words > len(names) {
		return ""
	}
	return first
}

// lookAlikes returns two names that differ only in case, in their Unicode form or by a final dot.
func lookAlikes(names []string) (a, b string) {
	odd := map[string]string{} // the names that are not in their plain form, by that form
	for _, name := range names {
		plain := strings.TrimSuffix(strings.ToLower(norm.NFKC.String(name)), ".")
		if plain == name {
			continue
		}
		if earlier, ok := odd[plain]; ok {
			return earlier, name
		}
		odd[plain] = name
	}
	for _, name := range names {
		if other, ok := odd[name]; ok {
			return name, other
		}
	}
	return "", ""
}
