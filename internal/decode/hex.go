package decode

import (
	"encoding/hex"
	"regexp"
	"strings"
	"unicode"

	"github.com/horizond/horizond/internal/text/safetext"
)

// trimmings matches what surrounds the bytes of an array in C or Go, and comments.
var trimmings = regexp.MustCompile("/\\*.*?\\*/|(//|#).*|^.*\\{|^unsigned int .*|^```.*")

// readPlain reads hex that has no offsets. Each line is a piece.
func readPlain(lines []line) (Capture, error) {
	var part Part
	var odd string // a line may be wrapped in the middle of a byte
	for i, line := range lines {
		var piece []byte
		words := hexWords(string(line.Text))
		for j, word := range words {
			digits, prefixed := strings.CutPrefix(strings.ToLower(word), "0x")
			if prefixed && len(digits) == 1 {
				digits = "0" + digits
			}
			digits, odd = odd+digits, ""
			if len(words) == 1 && i+1 < len(lines) && len(digits)%2 == 1 && isHex(digits) {
				digits, odd = digits[:len(digits)-1], digits[len(digits)-1:]
			}
			var err error
			piece, err = hex.AppendDecode(piece, []byte(digits))
			if err != nil {
				return Capture{}, badWord(line, j, word, digits)
			}
		}
		if len(piece) > 0 {
			part = append(part, piece)
		}
	}
	if odd != "" {
		return Capture{}, lines[len(lines)-1].Errorf("the hex ends in the middle of a byte")
	}
	return Capture{Parts: []Part{part}}, nil
}

// nodeBuffer matches the two ways in which Node.js has hex.
var nodeBuffer = regexp.MustCompile("^.*<Buffer ([^>]*)>|^.*Buffer\\.from\\(\\s*[\"'`]([^\"'`]*)[\"'`],\\s*[\"']hex[\"']\\s*\\)")

func hexWords(line string) []string {
	if strings.Contains(line, "Buffer") {
		line = nodeBuffer.ReplaceAllString(line, "$1$2")
	}
	if strings.ContainsAny(line, "/#{u`") {
		line = trimmings.ReplaceAllString(line, " ")
	}
	return strings.FieldsFunc(prefixes.Replace(line), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(`,:;-|[]}"'\`, r)
	})
}

var prefixes = strings.NewReplacer(`\x`, " 0x", "0x", " 0x", "0X", " 0x")

func badWord(line line, index int, word, digits string) error {
	const shown = 20
	problem := "has an odd number of digits"
	if !isHex(digits) {
		problem = "is not hex"
	}
	return line.Errorf("word %d, %q, %s", index+1, safetext.Clean(word, shown), problem)
}

func isHex(s string) bool { return s != "" && strings.Trim(s, "0123456789abcdefABCDEF") == "" }
