package decode

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"
	"text/scanner"
)

var errNotArray = errors.New("not an array of bytes")

// readArrayOrPlain prefers an array in source code, whose numbers are decimal
// unless they say otherwise, and may be signed.
func readArrayOrPlain(lines []line) (Capture, error) {
	if !slices.ContainsFunc(lines, func(l line) bool { return bytes.ContainsAny(l.Text, "[{(,") }) {
		return readPlain(lines)
	}
	r := arrayReader{lines: lines}
	err := r.read()
	switch {
	case errors.Is(err, errNotArray):
		return readPlain(lines)
	case err != nil:
		return Capture{}, err
	case r.isCode() || r.surelyDecimal:
		return Capture{Parts: []Part{r.part}}, nil
	}
	c, err := readPlain(lines)
	if r.sawDecimal {
		c.warn("the numbers were read as hex; for decimal, put them in braces")
	}
	return c, err
}

type token struct {
	kind rune // as text/scanner has it
	text string
	line int // an index of lines
}

// arrayReader picks the bytes out of source code in Java, TypeScript and their like.
type arrayReader struct {
	lines []line
	// The token that is being read, two before it and one after.
	earlier, before, current, after token

	part     Part
	lastLine int
	depth    int

	sawName, sawBrace, sawBracket bool
	sawHex, sawDecimal, sawPadded bool
	surelyDecimal                 bool // a number cannot be a byte in hex
	outside                       bool // a number stands in no brackets
}

// casts may stand beside a number.
var casts = []string{"byte", "sbyte", "char", "toByte", "toUByte", "u", "u8", "i8", "uint8_t"}

func (r *arrayReader) isCode() bool { return r.sawBrace || r.sawBracket && r.sawName }

func (r *arrayReader) read() error {
	var s scanner.Scanner
	s.Init(&joinedLines{lines: r.lines})
	s.Mode = s.Mode&^scanner.ScanFloats | scanner.ScanInts // 0x12.toByte() is no fraction
	s.Error = func(*scanner.Scanner, string) {}            // a bad number fails in value
	for r.after.kind != scanner.EOF {
		r.earlier, r.before, r.current = r.before, r.current, r.after
		r.after = token{s.Scan(), s.TokenText(), s.Line - 1}
		if err := r.step(); err != nil {
			return err
		}
	}
	if len(r.part) == 0 || r.sawPadded && !r.sawHex && !r.surelyDecimal || r.outside && r.sawBracket {
		return errNotArray
	}
	return nil
}

func (r *arrayReader) step() error {
	isNumber := func(t token) bool { return t.kind == scanner.Int || t.kind == scanner.Char }
	switch r.current.kind {
	case '{', '[', '(':
		r.depth++
		r.sawBracket, r.sawBrace = true, r.sawBrace || r.current.kind == '{'
	case '}', ']', ')':
		r.depth--
	case scanner.Int, scanner.Char:
		if !r.isSizeOrKey() {
			return r.number()
		}
	case scanner.String, scanner.RawString:
		if r.before.kind != ':' && r.after.kind != ':' {
			return r.fault("is no byte")
		}
	case scanner.Ident:
		isElement := isNumber(r.before) && r.earlier.kind != '=' || isNumber(r.after) || r.after.kind == ',' && r.before.kind != ':' ||
			r.before.kind == ',' && r.after.kind != ':'
		if isElement && !slices.Contains(casts, r.current.text) {
			return r.fault("is no byte")
		}
		r.sawName = true
	case '-', '+', '*', '/', '|', '&', '^', '~', '<', '>', '\\', '#':
		if isNumber(r.before) || r.current.kind != '-' && isNumber(r.after) {
			return r.fault("is no part of a plain array")
		}
	}
	return nil
}

// isSizeOrKey reports whether the current number is as in b[20], Uint8Array(20),
// len = 20 or {0: 14}.
func (r *arrayReader) isSizeOrKey() bool {
	afterName := r.earlier.kind == scanner.Ident && !slices.Contains([]string{"byteArrayOf", "of"}, r.earlier.text)
	return r.before.kind == '=' || r.after.kind == ':' && r.sawBrace ||
		r.before.kind == '[' && r.after.kind == ']' && afterName ||
		r.before.kind == '(' && r.after.kind == ')' && afterName && strings.HasSuffix(r.earlier.text, "Array")
}

// fault is final once the text is known to be decimal. Until then it may be hex.
func (r *arrayReader) fault(problem string) error {
	if r.isCode() && r.surelyDecimal {
		return r.lines[r.current.line].Errorf("%.20q %s", r.current.text, problem)
	}
	return errNotArray
}

func (r *arrayReader) number() error {
	text, negative := strings.ToLower(r.current.text), r.before.kind == '-'
	n, err := strconv.ParseInt(text, 0, 64)
	switch {
	case r.current.kind == scanner.Char:
		var c rune
		var rest string
		c, _, rest, err = strconv.UnquoteChar(r.current.text[1:], '\'')
		if rest != "'" {
			return r.fault("is no byte")
		}
		n, r.surelyDecimal = int64(c), true
	case strings.HasPrefix(text, "0x") && n > 0xff, strings.HasPrefix(text, "0x00") && len(text) > 4: // several bytes
		return errNotArray
	case strings.HasPrefix(text, "0x"), strings.HasPrefix(text, "0b") && len(text) > 2:
		r.sawHex = true
	case len(text) > 1 && text[0] == '0':
		r.sawPadded = true
	default:
		r.sawDecimal = true
		r.surelyDecimal = r.surelyDecimal || len(text)%2 == 1 && r.after.kind != scanner.Ident
	}
	if negative {
		n, r.surelyDecimal = -n, true
	}
	if err != nil || n < -128 || n > 255 {
		return r.fault("is no byte: it must be from -128 to 255")
	}
	r.outside = r.outside || r.depth <= 0
	if len(r.part) == 0 || r.current.line != r.lastLine { // each line is a piece
		r.part, r.lastLine = append(r.part, nil), r.current.line
	}
	r.part[len(r.part)-1] = append(r.part[len(r.part)-1], byte(n))
	return nil
}
