// Package safetext makes text from peers fit to keep and to print.
package safetext

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Clean returns a copy of s as UTF-8 of at most limit characters, with each
// control or direction-changing character replaced by U+FFFD. Text that is not
// UTF-8 is read as Windows-1252, which is what old clients send.
func Clean(s string, limit int) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' }) {
		return strings.Clone(s[:max(min(len(s), limit), 0)])
	}
	if !utf8.ValidString(s) {
		s, _ = charmap.Windows1252.NewDecoder().String(s[:min(len(s), limit)]) // every byte decodes
	}
	var out strings.Builder
	for _, r := range s {
		if limit <= 0 {
			break
		}
		limit--
		switch {
		case r == '\t':
			r = ' '
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			r = utf8.RuneError
		}
		out.WriteRune(r)
	}
	return out.String()
}
