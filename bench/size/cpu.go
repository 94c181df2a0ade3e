package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"runtime/pprof"

	"github.com/google/pprof/profile"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// estimating matches the functions that a crawl without a size would not call:
// the estimators, the limit on ports, and the walk itself. The first part is
// anchored, since the names of generic functions hold those of their types.
var estimating = regexp.MustCompile(`^[\w./]+/internal/size\.|/internal/crawl\.\(\*(walk|countedLists)\)`)

// cpu profiles crawls of a simulator that runs in another process.
func cpu(wanted *regexp.Regexp) error {
	r, err := rig.New(context.Background())
	if err != nil {
		return err
	}
	defer r.Close()
	fmt.Println("| crawl | contacts | CPU time a contact | estimating |\n|---|---|---|---|")
	for _, c := range []cpuCase{
		{"plain, 3,000 contacts", []string{"--nodes", "30000"}, crawl.Config{Budget: 3000}},
		{"plain, --precision 5%", []string{"--nodes", "30000"}, crawl.Config{Precision: 0.05}},
		{"plain, in full", []string{"--nodes", "30000"}, crawl.Config{}},
		{"two tiers, 3,000 contacts", []string{"--two-tier", "--nodes", "300000"}, crawl.Config{Budget: 3000}},
		{"clusters, 3,000 contacts", []string{"--scenario", "clusters", "--nodes", "30000"}, crawl.Config{Budget: 3000}},
		{"plain, 100,000 contacts", []string{"--nodes", "1000000"}, crawl.Config{Budget: 100_000}},
		{"two tiers, 100,000 contacts", []string{"--two-tier", "--nodes", "1500000"}, crawl.Config{Budget: 100_000}},
	} {
		if !wanted.MatchString(c.name) {
			continue
		}
		if err := c.measure(r); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

type cpuCase struct {
	name     string
	simFlags []string
	cfg      crawl.Config
}

func (c cpuCase) measure(r *rig.Rig) error {
	const minContacts = 30_000 // for some 300 samples
	simulator, err := rig.Start(rig.LoadSide, r.Horizond, append([]string{"sim"}, c.simFlags...)...)
	if err != nil {
		return err
	}
	defer simulator.Kill()
	seed, err := simulator.Await(`ready (\S+)\n`)
	if err != nil {
		return err
	}
	var recorded bytes.Buffer
	if err := pprof.StartCPUProfile(&recorded); err != nil {
		return err
	}
	c.cfg.Protocol, c.cfg.PortsPerIP = gnutella.Crawler{}, size.DefaultPortsPerIP
	contacts := 0
	for ; contacts < minContacts; c.cfg.RandomSeed++ {
		report, _ := crawl.New(c.cfg, node.FromAddrs(netip.MustParseAddrPort(seed))).Run(context.Background()) // it writes nothing
		if report.Size == nil {
			return errors.New("no node answered")
		}
		contacts += report.Size.Contacts
	}
	pprof.StopCPUProfile()
	p, err := profile.Parse(&recorded)
	if err != nil {
		return err
	}
	all := nanoseconds(p)
	p.FilterSamplesByName(estimating, nil, nil, nil)
	fmt.Printf("| %s | %d | %.0f µs | %.1f%% |\n", c.name, contacts, all/1000/float64(contacts), 100*nanoseconds(p)/all)
	return nil
}

func nanoseconds(p *profile.Profile) (sum float64) {
	for _, sample := range p.Sample {
		sum += float64(sample.Value[1])
	}
	return sum
}
