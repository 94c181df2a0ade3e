package crawl

import (
	"time"

	"github.com/horizond/horizond/internal/size"
)

func sizeOf(r Report) *size.Size {
	if r.Reachable == 0 {
		return nil
	}
	s := &size.Size{
		Basis: size.AtLeast, Answering: r.Reachable, Leaves: r.Leaves, Low: r.Reachable + r.Leaves,
		Contacts: r.Reachable + r.Unreachable, Time: time.Now().UTC().Truncate(time.Second), Warnings: []size.Warning{},
	}
	if e := r.Estimate; e != nil {
		s.Basis, s.Answering, s.Low, s.High = size.Estimate, e.Nodes, e.Low+r.Leaves, new(e.High+r.Leaves)
	}
	if r.Complete {
		s.Basis = size.Exact
	}
	if r.Deferred > 0 {
		s.Warnings = append(s.Warnings, deferredWarning(r.Deferred))
		if r.Complete {
			s.Basis, s.High = size.AtLeast, nil
		}
	}
	s.Nodes = s.Answering + s.Leaves
	return s
}
