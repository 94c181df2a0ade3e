package shared

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/netutil/scope"
)

// MinLease leaves a worker the time to be heard within a lease.
const MinLease = time.Second

// jobSpec is what a job's workers must agree on. The first of them stores it
// under the job's name.
type jobSpec struct {
	Format int `json:"format"`
	// ID names the log, so that a job that expires and one that takes over its
	// name never meet. It also seeds the random choices.
	ID       uint64         `json:"id,string"`
	Network  string         `json:"network"`
	Scopes   scope.Set      `json:"scopes"`
	Exclude  scope.Prefixes `json:"exclude"`
	Lease    time.Duration  `json:"lease_ns"`
	Keep     time.Duration  `json:"keep_ns"`
	Finished bool           `json:"finished"`
	// PortsPerIP is absent in format 1, where each worker uses its own.
	PortsPerIP int `json:"ports_per_ip,omitempty"`
}

func newSpec(cfg Config) jobSpec {
	spec := jobSpec{
		Format: format, ID: rand.Uint64(), Network: cfg.Crawl.Name, Exclude: cfg.Crawl.Exclude,
		Lease: cfg.Lease, Keep: cfg.Keep, PortsPerIP: cfg.Crawl.PortsPerIP,
	}
	for _, seed := range cfg.Seeds {
		for _, addr := range seed.Endpoints() {
			spec.Scopes = spec.Scopes.With(addr.Addr())
		}
	}
	return spec
}

func parseSpec(data []byte) (spec jobSpec, err error) {
	if err := unmarshal(data, &spec); err != nil {
		return spec, err
	}
	if spec.Lease < MinLease || spec.Keep <= 0 {
		return spec, errors.New("its lease or its time to be kept is too short")
	}
	return spec, nil
}

// conflict says why a worker that would have stored own cannot work on this job.
func (s jobSpec) conflict(own jobSpec) error {
	if s.Network != own.Network {
		return fmt.Errorf("it crawls %q; give that as --network, or choose another name", s.Network)
	}
	if own.Scopes != 0 && own.Scopes != s.Scopes {
		return errors.New("its seeds lie in other scopes (loopback, private, public) than these; give the same seeds, or choose another name")
	}
	for _, prefix := range own.Exclude {
		covers := func(p netip.Prefix) bool { return p.Bits() <= prefix.Bits() && p.Contains(prefix.Addr()) }
		if !slices.ContainsFunc(s.Exclude, covers) {
			return fmt.Errorf("it does not exclude %s; give every worker the same --exclude, under another name", prefix)
		}
	}
	return nil
}

func (s jobSpec) mayDial(addr netip.AddrPort) bool {
	return s.Scopes.Allows(addr) && !s.Exclude.Contains(addr.Addr())
}

func (s jobSpec) logStream() string  { return fmt.Sprintf("horizond_crawl_%016x_log", s.ID) }
func (s jobSpec) logSubject() string { return fmt.Sprintf("horizond.crawl.%016x.log", s.ID) }

// queueStream exists in format 1 only, and is needed only to delete it.
func (s jobSpec) queueStream() string { return fmt.Sprintf("horizond_crawl_%016x_queue", s.ID) }

// heartbeat is the longest that a worker stays silent.
func (s jobSpec) heartbeat() time.Duration { return s.Lease / 8 }

// requestTimeout leaves time for a second try before the lease runs out.
func (s jobSpec) requestTimeout() time.Duration { return s.Lease / 4 }
