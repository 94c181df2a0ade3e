package network

import (
	"context"
	"log/slog"
	"time"

	"github.com/horizond/horizond/internal/netutil/pace"
	"github.com/horizond/horizond/internal/netutil/scope"
)

// Service is a network's part in `serve`: a pointer to a struct of flags, with
// kong's tags.
type Service interface {
	// Start returns nil if the flags leave the service off.
	Start(ctx context.Context, server ServerSettings) (Node, error)
}

// ServerSettings are the settings of `serve` that apply to every service.
type ServerSettings struct {
	Trust                  scope.Prefixes
	PingEvery, ExpireAfter time.Duration
	// Pacer spaces out the handshakes of the whole process.
	Pacer  *pace.Pacer
	Logger *slog.Logger
}

// Node is a running service.
type Node interface {
	// Counts returns live figures, such as "peers", under names that no peer chooses.
	Counts() map[string]int
	// Drops returns what was refused since the start, by reason.
	Drops() map[string]int
	Close()
}
