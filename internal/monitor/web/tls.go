package web

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"os"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v2"
)

// Access is a checked file of TLS settings and passwords, in the format of Prometheus's exporters. The zero value is
// plain HTTP for all.
type Access struct {
	path string
	// TLS cannot be switched on or off while a server runs. All else is read again for each connection and request.
	TLS bool
}

// ReadAccess checks the file at path, with the certificates that it names. An empty path gives the zero value.
func ReadAccess(path string) (Access, error) {
	if path == "" {
		return Access{}, nil
	}
	if err := toolkit.Validate(path); err != nil {
		return Access{}, err
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return Access{}, err
	}
	var settings toolkit.Config
	err = yaml.Unmarshal(content, &settings)
	return Access{path, settings.TLSConfig.IsEnabled()}, err
}

func (a Access) serve(server *http.Server, listener net.Listener, log *slog.Logger) error {
	return toolkit.Serve(listener, server, &toolkit.FlagConfig{WebConfigFile: &a.path}, slog.New(warningsOnly{log.Handler()}))
}

// warningsOnly drops the toolkit's greeting, which repeats the server's own.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
