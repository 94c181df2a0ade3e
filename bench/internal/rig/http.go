package rig

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/horizond/horizond/internal/monitor/web"
)

var httpClient = http.Client{Timeout: 30 * time.Second}

// Get returns the body that the server has at path.
func (s *Server) Get(ctx context.Context, path string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", path, response.Status)
	}
	return io.ReadAll(response.Body)
}

// Horizon returns the server's figures.
func (s *Server) Horizon(ctx context.Context) (horizon web.Horizon, err error) {
	body, err := s.Get(ctx, "/api/v1/horizon")
	if err == nil {
		err = json.Unmarshal(body, &horizon)
	}
	return horizon, err
}
