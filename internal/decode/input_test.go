package decode

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/horizond/horizond/internal/testutil"
)

// read returns the parts in hex, or the error.
func read(input string) string {
	c, err := Read(strings.NewReader(input))
	if err != nil {
		return err.Error()
	}
	var parts []string
	for _, part := range c.Parts {
		parts = append(parts, hex.EncodeToString(bytes.Join(part, nil)))
	}
	return strings.Join(parts, " ")
}

const guid = "000102030405060708090a0b0c0d0e0f"

// sample ends in "cafe", so that the text column of a dump looks like hex.
const sample = guid + "63616665"

var spellings = map[string]string{
	"raw":       string(testutil.Hex(sample)),
	"one word":  strings.ToUpper(sample) + "\r\n",
	"wrapped":   sample[:15] + "\n" + sample[15:],
	"groups":    "00010203 04050607\n08090a0b 0c0d0e0f\n63616665",
	"colons":    "00:01:02:03:04:05:06:07:08:09:0a:0b:0c:0d:0e:0f:63:61:66:65",
	"dashes":    "00-01-02-03-04-05-06-07-08-09-0A-0B-0C-0D-0E-0F-63-61-66-65",
	"comments":  "# a GUID\n" + guid + " # and then\n\n63\u00a061\t66 65 // text",
	"0x":        "0x" + guid + " 0x63,0x61, 0X66 0x65",
	"Go":        "[]byte{0x0, 0x1, 0x2, 0x3, 0x4, 0x5, 0x6, 0x7, 0x8, 0x9, 0xa, 0xb, 0xc, 0xd, 0xe, 0xf, 0x63, 0x61, 0x66, 0x65}",
	"escapes":   `"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f" \` + "\n" + `"\x63\x61\x66\x65"`,
	"xxd -i":    "unsigned char a[] = { /* Packet 4 */\n  0x" + guid + ",\n  0x63, 0x61, 0x66, 0x65\n};\nunsigned int a_len = 20;\n",
	"xxd":       "$ xxd a\n00000000: 0001 0203 0405 0607 0809 0a0b 0c0d 0e0f  ................\n00000010: 6361 6665                                cafe\n",
	"xxd -c 20": "00000000: 0001 0203 0405 0607 0809 0a0b 0c0d 0e0f 6361 6665  ................cafe\n",
	"hexdump": "00000000  00 01 02 03 04 05 06 07  08 09 0a 0b 0c 0d 0e 0f  |................|\n" +
		"00000010  63 61 66 65                                       |cafe|\n00000014\n",
	"od -Ax":     "000000 00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f\n000010 63 61 66 65\n000014\n",
	"Wireshark":  "0000   00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f   ................\n0010   63 61 66 65                                       cafe\n",
	"an excerpt": "0030   00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f\n0040   63 61 66 65\n",
	"Ethernet":   "020000000001 020000000002 0800 4500003c 00004000 40060000 7f000001 7f000001 d43118ca 00000001 00000001 50180200 00000000" + sample,
	"IPv6, UDP":  "60000000 001c1140" + guid + guid + "d43118ca 001c0000" + sample,
	"tcpdump": "12:00:00.1 IP localhost.54321 > localhost.6346: Flags [P.]\n" +
		"\t0x0000:  4500 0038 0000 4000 4006 0000 7f00 0001\n\t0x0010:  7f00 0001 d431 18ca 0000 0001 0000 0001\n" +
		"\t0x0020:  5018 0200 0000 0000 0001 0203 0405 0607\n\t0x0030:  0809 0a0b 0c0d 0e0f\n" +
		"12:00:00.2 IP localhost.54321 > localhost.6346: Flags [P.]\n" +
		"\t0x0000:  4500 002c 0000 4000 4006 0000 7f00 0001\n\t0x0010:  7f00 0001 d431 18ca 0000 0011 0000 0001\n" +
		"\t0x0020:  5018 0200 0000 0000 6361 6665\n",
}

func gzipped(plain string) string {
	var out strings.Builder
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = io.WriteString(w, plain)
	_ = w.Close()
	return out.String()
}

func TestSpellings(t *testing.T) {
	for name, input := range spellings {
		forms := []string{input, gzipped(input)}
		if name != "raw" {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(input)
			forms = append(forms, "\ufeff"+input, wide)
		}
		for i, form := range forms {
			if got := read(form); got != sample {
				t.Errorf("%s, form %d: %s", name, i, got)
			}
		}
	}
}

func TestAmbiguousAndBadInput(t *testing.T) {
	const row = "00 01 02 03 04 05 06 07  08 09 0a 0b 0c 0d 0e 0f"
	for input, want := range map[string]string{
		"01000000 04\n01000000 05":       "01000000040100000005",
		"00000000 00 00":                 "000000000000",
		"\x01\x00\x00\x00\x04":           "0100000004",
		"a\x00\xe1\xe2\xe3\xe4":          "6100e1e2e3e4",
		"GNUTELLA/0.6 200\n\n":           "474e5554454c4c412f302e36203230300a0a",
		"00000000  " + row + "\n*\n0030": guid + guid + guid,
		"00000000  61 62   ab\n    00000000  63 64 65   cde\n00000002  66   f\n    00000003  67   g": "616266 63646567",

		" \n":                                errEmpty.Error(),
		"\xd4\xc3\xb2\xa1\x02\x00":           "the header of the packet capture is damaged: unexpected EOF",
		"01 02\n03 4g":                       `line 2: "03 4g": word 2, "4g", is not hex`,
		"01 023":                             `line 1: "01 023": word 2, "023", has an odd number of digits`,
		"0000000 0100 0302":                  "line 1: \"0000000 0100 0302\": plain hexdump and od swap bytes or count in octal; use `hexdump -C` or `xxd`",
		"0000  " + row + "\n0020  00":        `line 2: "0020  00": the offset should be 10; a line is missing, or the one before has a bad digit`,
		"00000000: 0102 03g4  ....":          `line 1: "00000000: 0102 03g4  ....": "03g4" is not hex`,
		"00000000  " + row + "\n*\nffffffff": errTooLarge.Error(),
	} {
		if got := read(input); got != want {
			t.Errorf("%q:\n got %s\nwant %s", input, got, want)
		}
	}
}

func TestBombIsRefused(t *testing.T) {
	bomb := strings.Repeat(gzipped(strings.Repeat("0", 1<<20)), 1000)
	if _, err := Read(strings.NewReader(bomb)); !errors.Is(err, errTooLarge) {
		t.Error(err)
	}
}

// FuzzRead reads anything without a crash, and any bytes back from their dumps.
func FuzzRead(f *testing.F) {
	for _, input := range spellings {
		f.Add([]byte(input))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		if c, err := Read(bytes.NewReader(input)); err == nil && len(c.Parts) == 0 {
			t.Fatal("neither bytes nor an error")
		}
		if _, _, isPacket := transportPayload(input); isPacket || len(input) == 0 {
			return
		}
		for _, dump := range []string{hex.Dump(input), fmt.Sprintf("% x", input), fmt.Sprintf("%#v", input)} {
			if got := read(dump); got != hex.EncodeToString(input) {
				t.Fatalf("%s\nis read as %s", dump, got)
			}
		}
	})
}

func TestFileIsReadWholeOrRefused(t *testing.T) {
	for size, want := range map[int64]error{1 << 20: nil, MaxInput + 1: errTooLarge} {
		f, err := os.Create(filepath.Join(t.TempDir(), "zeros"))
		if err != nil {
			t.Fatal(err)
		}
		truncateErr := f.Truncate(size)
		input, err := readAll(f)
		if fileErr := errors.Join(truncateErr, f.Close()); fileErr != nil {
			t.Fatal(fileErr)
		}
		if !errors.Is(err, want) || err == nil && int64(len(input)) != size {
			t.Errorf("of %d bytes, %d were read: %v", size, len(input), err)
		}
	}
}

func TestArrayOnLinesLongerThanTheScannersBuffer(t *testing.T) {
	for _, count := range []int{255, 256, 257, 3000} {
		line := strings.Repeat("-16,", count)
		c, err := Read(strings.NewReader("{\n" + line + "\n" + line + "}"))
		want := bytes.Repeat([]byte{0xf0}, count)
		if err != nil || len(c.Parts[0]) != 2 || !bytes.Equal(c.Parts[0][0], want) || !bytes.Equal(c.Parts[0][1], want) {
			t.Errorf("two lines of %d bytes: %x, %v", count, c.Parts, err)
		}
	}
}
