package safetext

import "testing"

func TestClean(t *testing.T) {
	for in, want := range map[string]string{
		"a\tb":             "a b",
		"\x1b[2J\r\n":      "\ufffd[2J\ufffd\ufffd",
		"a\u202eb\u2028":   "a\ufffdb\ufffd",
		"\u009b1m":         "\ufffd1m",
		"caf\xe9 \x80":     "café €",
		"ééééééé and more": "éééééé",
	} {
		if got := Clean(in, 6); got != want {
			t.Errorf("Clean(%q) = %q, want %q", in, got, want)
		}
	}
}
