package udp

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/udp/udptest"
)

func TestConversation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		elapsed := func() time.Duration { return time.Since(start).Round(time.Millisecond) }
		var sentAt []time.Duration
		transport := New(crawl.Config{
			Timeout: 5 * time.Second, Rate: 1, Logger: slog.New(slog.DiscardHandler),
			ListenPacket: udptest.Listen(func(_ netip.AddrPort, packet []byte) [][]byte {
				sentAt = append(sentAt, elapsed())
				return [][]byte{packet}
			}),
		}, HostLimit{})
		defer transport.Close()
		c, err := transport.Converse(netip.MustParseAddrPort("192.0.2.1:9000"))
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		receive := func(datagram []byte) Progress {
			if string(datagram) == "challenge" {
				c.Reply([]byte("whole"))
			}
			return map[string]Progress{"whole": Whole, "partial": Partial}[string(datagram)]
		}

		for _, step := range []struct {
			request []byte
			err     error
			ends    time.Duration
		}{
			{[]byte("challenge"), nil, 0},
			{[]byte("partial"), nil, 2*time.Second + minGrace}, // the reply has used up a turn
			{nil, context.Canceled, 3 * time.Second},
			{[]byte("noise"), os.ErrDeadlineExceeded, 9 * time.Second},
			{[]byte("whole"), nil, 9 * time.Second},
		} {
			if err := c.Try(t.Context(), func() []byte { return step.request }, receive); !errors.Is(err, step.err) || elapsed() != step.ends {
				t.Errorf("%q ends after %v with %v", step.request, elapsed(), err)
			}
		}
		if want := []time.Duration{0, 0, 2 * time.Second, 4 * time.Second, 9 * time.Second}; !slices.Equal(sentAt, want) || c.Sent != len(want) {
			t.Errorf("%d datagrams left at %v, want %v", c.Sent, sentAt, want)
		}
	})
}
