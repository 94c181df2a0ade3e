// Package natstest runs a real NATS server, with JetStream, inside a test.
package natstest

import (
	"net"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/horizond/horizond/internal/testutil"
)

// Server listens on loopback, and keeps its port and its streams over a restart.
type Server struct {
	// URL is what clients connect to.
	URL string

	t       testing.TB
	options server.Options
	running *server.Server
}

// Start runs a server until the test ends. Each of configure may change its options.
func Start(t testing.TB, configure ...func(*server.Options)) *Server {
	t.Helper()
	s := &Server{t: t, options: server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT,
		JetStream: true, StoreDir: t.TempDir(),
		NoLog: true, NoSigs: true,
	}}
	for _, change := range configure {
		change(&s.options)
	}
	t.Cleanup(s.Stop)
	s.Restart()
	s.URL = s.running.ClientURL()
	return s
}

// Stop begins an outage.
func (s *Server) Stop() {
	if s.running != nil {
		s.running.Shutdown()
		s.running.WaitForShutdown()
		s.running = nil
	}
}

// Restart stops the server if it runs, and starts it again.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	running, err := server.NewServer(s.options.Clone())
	if err != nil {
		s.t.Fatal(err)
	}
	s.running = running
	running.Start()
	if !running.ReadyForConnections(testutil.Patience) {
		s.t.Fatal("the NATS server did not start")
	}
	s.options.Port = running.Addr().(*net.TCPAddr).Port
}
