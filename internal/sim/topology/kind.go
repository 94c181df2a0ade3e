package topology

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

// kind is what a cell looks like. The names of one graph are mostly of one kind.
type kind uint8

const (
	kindEmpty kind = iota
	kindInteger
	kindFloat // a whole number such as 2.0
	kindFraction
	kindAddress
	kindWord
	kindData // as in {'weight': 1}
)

func kindOf(text []byte) kind {
	switch {
	case len(text) == 0:
		return kindEmpty
	case isDigits(text):
		return kindInteger
	case text[0] == '{' || text[len(text)-1] == '}' || bytes.IndexByte(text, '=') > 0:
		return kindData
	case text[0] > '9':
		return kindWord
	}
	if _, ok := textfile.WholeNumber(text); ok {
		return kindFloat
	}
	if textfile.IsNumber(text) && bytes.Count(text, []byte{'.'}) == 3 {
		return kindAddress
	}
	if _, ok := parseWeight(text); ok {
		return kindFraction
	}
	return kindWord
}

func parseWeight(text []byte) (float64, bool) {
	if n, ok := plainNumber(text); ok {
		return float64(n), true
	}
	f, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
	return f, err == nil && !math.IsNaN(f)
}
