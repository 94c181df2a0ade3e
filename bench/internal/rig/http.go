package rig

import (
	"context"
	"encoding/json"

	"github.com/horizond/horizond/internal/monitor/web"
)

// Horizon returns the server's figures.
func (s *Server) Horizon(ctx context.Context) (horizon web.Horizon, err error) {
	body, err := s.Get(ctx, "/api/v1/horizon")
	if err == nil {
		err = json.Unmarshal(body, &horizon)
	}
	return horizon, err
}
