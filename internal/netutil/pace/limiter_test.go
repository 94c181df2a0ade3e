package pace

import (
	"net/netip"
	"testing"
	"time"
)

func TestHostLimiterAllows(t *testing.T) {
	l, start := NewHostLimiter(time.Second, 3, 2), time.Now()
	for i, step := range []struct {
		ip    string
		at    time.Duration
		count int
		want  bool
	}{
		{"2001:db8::1", 0, 2, true},
		{"2001:db8::2", 0, 2, false}, // the same /64 has one left
		{"2001:db8::2", 0, 1, true},
		{"192.0.2.1", 0, 1, true},
		{"192.0.2.2", 0, 1, false}, // a third host
		{"2001:db8::1", 999 * time.Millisecond, 1, false},
		{"2001:db8::1", time.Second, 1, true},
		{"192.0.2.2", time.Second, 3, true}, // 192.0.2.1 is forgotten
	} {
		if got := l.Allow(netip.MustParseAddr(step.ip), start.Add(step.at), step.count); got != step.want {
			t.Errorf("step %d: got %v", i, got)
		}
	}
}
