package p2p

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

// The frames are written by hand from the specification.
func TestMplexIdentify(t *testing.T) {
	ours, theirs := net.Pipe()
	server, _ := newServer(t)
	conn := &Conn{host: newHost(server.Key, Identity{}, nil, time.Minute), muxer: newMplex(ours)}
	conn.serving.Go(conn.serve)
	defer conn.Close()
	agent := make(chan string, 1)
	go func() {
		identity, _ := conn.Identify()
		agent <- identity.Agent
	}()
	expect := func(want string) {
		t.Helper()
		got := make([]byte, len(want))
		if _, err := io.ReadFull(theirs, got); err != nil || string(got) != want {
			t.Fatalf("read %q, %v; want %q", got, err, want)
		}
	}
	const hello, identify = "\x13/multistream/1.0.0\n", "\x0f/ipfs/id/1.0.0\n"
	expect("\x08\x00")                    // stream 1 is new
	expect("\x0a\x24" + hello + identify) // a message from its opener

	// The peer opens a stream 1 of its own, for a protocol that we lack.
	_, _ = io.WriteString(theirs, "\x08\x011")
	expect("\x09\x14" + hello)
	_, _ = io.WriteString(theirs, "\x0a\x18"+hello+"\x03/x\n")
	expect("\x09\x04\x03na\n")

	_, _ = io.WriteString(theirs, "\x09\x24"+hello+identify+"\x09\x09\x08\x32\x06nimbus"+"\x0b\x00")
	expect("\x0c\x00") // its opener closes stream 1
	if got := <-agent; got != "nimbus" {
		t.Errorf("the agent is %q", got)
	}
}

// FuzzMplex checks that whatever a peer sends, identify returns and all goroutines end.
func FuzzMplex(f *testing.F) {
	const hello, identify = "\x13/multistream/1.0.0\n", "\x0f/ipfs/id/1.0.0\n"
	f.Add([]byte("\x09\x24" + hello + identify + "\x09\x09\x08\x32\x06nimbus\x0b\x00"))
	f.Add([]byte("\x08\x00\x0a\x24" + hello + identify + "\x0e\x00"))
	key := NewClient(Config{}).key
	f.Fuzz(func(t *testing.T, sent []byte) {
		synctest.Test(t, func(*testing.T) {
			ours, theirs := net.Pipe()
			conn := &Conn{host: newHost(key, Identity{}, nil, time.Second), muxer: newMplex(ours)}
			conn.serving.Go(conn.serve)
			defer conn.Close()
			go func() { _, _ = io.Copy(io.Discard, theirs) }()
			go func() {
				synctest.Wait() // for the stream of identify
				_, _ = theirs.Write(sent)
			}()
			_, _ = conn.Identify()
		})
	})
}
