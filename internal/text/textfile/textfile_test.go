package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func readLines(r io.Reader) (lines []string, err error) {
	text, err := NewReader(r)
	if err != nil {
		return nil, err
	}
	err = text.Each(func(l Line) error {
		lines = append(lines, fmt.Sprintf("%d:%s", l.Number, l.Text))
		return nil
	})
	return lines, err
}

func gzipped(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func TestEncodingsGiveTheSameLines(t *testing.T) {
	const text = "# note\nZoë 1\n\n  b 2 \n% note\n,,\n\"# note, quoted\",\nc 3"
	encoded := func(e encoding.Encoding) string {
		out, _ := e.NewEncoder().String(text)
		return out
	}
	want := []string{"2:Zoë 1", "4:b 2", "8:c 3"}
	utf16 := encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	for name, file := range map[string]string{
		"plain":          text,
		"BOM":            "\ufeff" + text,
		"CRLF":           strings.ReplaceAll(text, "\n", "\r\n") + "\r\n\x1a",
		"CR":             strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16":         utf16,
		"UTF-16 big":     encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 no mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":         encoded(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)),
		"gzip of UTF-16": gzipped(utf16),
	} {
		if got, err := readLines(iotest.OneByteReader(strings.NewReader(file))); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	whole := gzipped(strings.Repeat("10 20\n", 1000))
	for want, file := range map[string]string{
		"line 2: over the limit of 64 KiB": "a\n" + strings.Repeat("x", MaxLine+1),
		"line 1: binary data":              "PK\x03\x04\x14\x00",
		"damaged gzip":                     whole[:len(whole)-12],
	} {
		if _, err := readLines(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := readLines(strings.NewReader(strings.Repeat("x", MaxLine) + "\r\n")); err != nil {
		t.Errorf("a line at the limit: %v", err)
	}
}

func TestFilesPastTheLimitsAreRefusedUnparsed(t *testing.T) {
	for want, file := range map[error]string{
		errTooManyLines: strings.Repeat(gzipped(strings.Repeat("\n", MaxLines/10)), 10) + gzipped("\n"),
		errBomb:         strings.Repeat(gzipped(strings.Repeat(" ", 1<<20)), 1024),
	} {
		path := filepath.Join(t.TempDir(), "big.gz")
		if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := ReadFile(path, func(io.Reader) (int, error) { return 0, errors.New("parsed") })
		if !errors.Is(err, want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestStreamsHaveTheLineLimitToo(t *testing.T) {
	text, _ := NewReader(strings.NewReader("a\nb\nc\n"))
	text.number = MaxLines - 2
	lines := 0
	if err := text.Each(func(Line) error { lines++; return nil }); lines != 2 || !errors.Is(err, errTooManyLines) {
		t.Errorf("got %d lines and %v", lines, err)
	}
}

func TestFields(t *testing.T) {
	for line, want := range map[string]string{
		"0\t1":                   "0|1",
		"0   1  5":               "0|1|5",
		"0 , 1":                  "0|1",
		"0\t\t1":                 "0|1",
		"0\t1 5":                 "0|1|5",
		"0;1;0,5":                "0|1|0,5",
		"a;b;0,5":                "a|b|0,5",
		"0 1 0.5,x":              "0|1|0.5|x",
		"New York,Boston":        "New York|Boston",
		"1 Main St,2 High St":    "1 Main St|2 High St",
		`"a,b" "c d"`:            "a,b|c d",
		`'a';'b'`:                "a|b",
		"a b # c, d":             "a|b",
		"a,b # c, d":             "a|b",
		"a b {w: 1, x: 2}":       "a|b|{w:|1,|x:|2}",
		"a,,c":                   "a||c",
		"127.0.0.1:80 2024-1-1":  "127.0.0.1:80|2024-1-1",
		"a\tb\t2024-10-21 12:14": "a|b|2024-10-21 12:14",
	} {
		if got := bytes.Join(Line{Text: []byte(line)}.AppendFields(nil), []byte("|")); string(got) != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

// FuzzLines holds that neither gzip nor the size of reads changes the lines, and
// that fields are made of their line's text.
func FuzzLines(f *testing.F) {
	for _, seed := range []string{"0 1\r\n\"a\"\"b\",c # d\r", "\xff\xfe0\x00\n\x00", "\ufeff#\n';'"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		want, wantErr := readLines(strings.NewReader(file))
		if strings.HasPrefix(file, "\x1f\x8b") {
			return
		}
		got, err := readLines(iotest.OneByteReader(strings.NewReader(gzipped(file))))
		if !slices.Equal(got, want) || (err == nil) != (wantErr == nil) {
			t.Fatalf("got %q, %v; want %q, %v", got, err, want, wantErr)
		}
		for _, line := range want {
			_, text, _ := strings.Cut(line, ":")
			fields := Line{Text: []byte(text)}.AppendFields(nil)
			if len(fields) == 0 || slices.ContainsFunc(fields, func(f []byte) bool { return !strings.Contains(text, string(f)) }) {
				t.Fatalf("%q has fields %q", text, fields)
			}
		}
	})
}

func TestPipesAreCheckedFirstToo(t *testing.T) {
	for file, want := range map[string]string{"a\nb": "[1:a 2:b] <nil>", strings.Repeat("\n", MaxLines+1): "[] stdin: " + errTooManyLines.Error()} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		go func() {
			_, _ = io.WriteString(w, file)
			_ = w.Close()
		}()
		stdin := os.Stdin
		os.Stdin = r
		got := fmt.Sprintln(ReadFile("-", readLines))
		os.Stdin, _ = stdin, r.Close()
		if got != want+"\n" {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestQuotedLineBreaks(t *testing.T) {
	for file, want := range map[string]string{
		"a,\"b\n\n# c\n1,2\",d\ne,f":     "[1:a,\"b  # c 1,2\",d 5:e,f] <nil>",
		"\"a\r\n\"\"b\"\"\" \"c\nd\"\ne": "[1:\"a \"\"b\"\"\" \"c d\" 4:e] <nil>",
		"a,5\" disk\nb,said \"so\nc":     "[1:a,5\" disk 2:b,said \"so 3:c] <nil>",
		"a \"5\\\"\"\nb # \"c\nd":        "[1:a \"5\\\"\" 2:b # \"c 3:d] <nil>",
		"a,b\nc,\"d\ne,f":                "[1:a,b] line 2: \"c,\\\"d\": " + errOpenQuote.Error(),
		"c,\"d\ne,\"f\"":                 "[] line 1: \"c,\\\"d\": " + errOpenQuote.Error(),
	} {
		text, _ := NewReader(strings.NewReader(file))
		text.JoinQuoted = true
		var lines []string
		err := text.Each(func(l Line) error {
			lines = append(lines, fmt.Sprintf("%d:%s", l.Number, l.Text))
			return nil
		})
		if got := fmt.Sprint(lines, err); got != want {
			t.Errorf("%q:\n got %s\nwant %s", file, got, want)
		}
	}
}
