package web

import (
	"net/http"

	"github.com/horizond/horizond/internal/size"
)

func (s *Server) size(w http.ResponseWriter, _ *http.Request) error {
	sizes := map[string]*size.Size{}
	for _, n := range s.sizeViews() {
		sizes[n.Name] = n.Size()
	}
	return reply(w, map[string]map[string]*size.Size{"networks": sizes})
}
