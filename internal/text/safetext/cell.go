package safetext

import (
	"regexp"
	"strings"
)

// A cell starts where the text does, and also after a separator if a spreadsheet
// expects another than the comma.
var (
	formula       = regexp.MustCompile(`(^|[;\t])([\s"]*[=+\-@])`)
	quotedFormula = regexp.MustCompile(`(^|[;\t])'([\s"]*[=+\-@])`)
)

// Cell puts an apostrophe before whatever a spreadsheet would run as a formula.
func Cell(text string) string {
	if !strings.ContainsAny(text, "=+-@") {
		return text
	}
	return formula.ReplaceAllString(text, "$1'$2")
}

// FromCell undoes [Cell].
func FromCell(text string) string {
	if !strings.Contains(text, "'") {
		return text
	}
	return quotedFormula.ReplaceAllString(text, "$1$2")
}
