package topology

import (
	"bytes"
	"log/slog"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/horizond/horizond/internal/text/safetext"
)

// warnOfOddNames points at names that are more likely slips in a table than nodes.
func warnOfOddNames(names *nameList) {
	if names == nil {
		return
	}
	show := func(name []byte) string { return safetext.Clean(string(name), maxName) }
	if word := wordAmongNumbers(names); word != nil {
		slog.Warn("a node of the topology has a name, where most have numbers", "name", show(word))
	}
	if a, b := lookAlikes(names); a != nil {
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
			"line", t.place(last).line, "start", safetext.Clean(string(t.text(t.row(last)[0])), maxName))
	}
}

// wordAmongNumbers returns a name such as NaN or Total, if most names are numbers.
func wordAmongNumbers(names *nameList) (first []byte) {
	const rare = 4 // at most one in this many
	words := 0
	for i := range uint32(names.Len()) {
		if isDigits(names.At(i)) {
			continue
		}
		if words == 0 {
			first = names.At(i)
		}
		words++
	}
	if rare*words > names.Len() {
		return nil
	}
	return first
}

// lookAlikes returns two names that differ only in case, in their Unicode form or by a final dot.
func lookAlikes(names *nameList) (a, b []byte) {
	mayDiffer := false
	for i := uint32(0); int(i) < names.Len() && !mayDiffer; i++ {
		mayDiffer = slices.ContainsFunc(names.At(i), func(c byte) bool { return c > '~' || c == '.' || 'A' <= c && c <= 'Z' })
	}
	if !mayDiffer {
		return nil, nil
	}
	one, other, found := newNameTable().addUntilRepeat(names.Len(), func(i uint32) []byte {
		return bytes.TrimSuffix(bytes.ToLower(norm.NFKC.Bytes(names.At(i))), []byte{'.'})
	})
	if !found {
		return nil, nil
	}
	return names.At(one), names.At(other)
}
