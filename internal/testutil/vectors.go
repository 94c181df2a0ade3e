package testutil

import (
	"os"
	"strings"
	"testing"
)

// Vectors reads the package's testdata/vectors.txt, in which each line is a comment, or a name and bytes in hex.
func Vectors(t testing.TB) map[string][]byte {
	t.Helper()
	text, err := os.ReadFile("testdata/vectors.txt")
	if err != nil {
		t.Fatal(err)
	}
	vectors := map[string][]byte{}
	for line := range strings.Lines(string(text)) {
		if name, digits, _ := strings.Cut(line, " "); name != "#" {
			vectors[name] = Hex(digits)
		}
	}
	return vectors
}
