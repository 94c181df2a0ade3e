package web

import (
	"testing"
	"time"
)

func TestGrafanaTimes(t *testing.T) {
	now := time.Date(2026, time.March, 31, 12, 30, 15, 0, time.UTC) // a Tuesday
	for text, want := range map[string][2]string{
		"1769860800999": {"2026-01-31 12:00:00", "2026-01-31 12:00:00"},
		"now-6h":        {"2026-03-31 06:30:15", "2026-03-31 06:30:15"},
		"now 1h":        {"2026-03-31 13:30:15", "2026-03-31 13:30:15"},
		"now-1w":        {"2026-03-24 12:30:15", "2026-03-24 12:30:15"},
		"-1w":           {"2026-03-24 12:30:15", "2026-03-24 12:30:15"},
		"now-1M":        {"2026-02-28 12:30:15", "2026-02-28 12:30:15"},
		"now-99y":       {"1970-01-01 00:00:00", "1970-01-01 00:00:00"},
		"now-1d/d":      {"2026-03-30 00:00:00", "2026-03-30 23:59:59"},
		"now/w":         {"2026-03-30 00:00:00", "2026-04-05 23:59:59"},
		"now-1Q/Q":      {"2025-10-01 00:00:00", "2025-12-31 23:59:59"},
	} {
		from, fromErr := parseTime(text, now)
		to, toErr := parseEnd(text, now)
		if got := [2]string{from.Format(time.DateTime), to.Format(time.DateTime)}; got != want || fromErr != nil || toErr != nil {
			t.Errorf("%s: got %v, %v, %v; want %v", text, got, fromErr, toErr, want)
		}
	}
	for _, text := range []string{"now-", "now-6", "now6h", "now+9999y", "1769860800999000000"} {
		if got, err := parseTime(text, now); err == nil {
			t.Errorf("%s is read as %v", text, got)
		}
	}
}
