// Package testutil holds what the tests of several packages need.
package testutil

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Patience bounds every wait. It is a guard against hanging, not a measure.
const Patience = 60 * time.Second

// Hex returns the bytes that the parts spell. White space is ignored.
func Hex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(strings.Join(parts, "")), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// Data returns the path of a file under $HORIZOND_TEST_DATA, or skips the test.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("HORIZOND_TEST_DATA")
	if dir == "" {
		t.Skipf("set HORIZOND_TEST_DATA to a folder that holds %s", name)
	}
	return filepath.Join(dir, name)
}

// Eventually waits until done returns true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > Patience {
			t.Fatalf("gave up waiting for: %s", what)
		}
	}
}
