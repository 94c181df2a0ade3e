package main

import (
	"testing"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/sim"
)

func runShort(t *testing.T, length time.Duration, hopsFlow uint8) result {
	t.Helper()
	if !sim.SharesSocket {
		t.Skip("churn needs a loopback address for each node")
	}
	r, err := run(t.Context(), settings{nodes: 1000, links: 20, length: length, session: 10 * time.Minute, busy: 0.3, seed: 1, hopsFlow: uint(hopsFlow)})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAnHourAmongStrictNodes(t *testing.T) {
	r := runShort(t, time.Hour, engine.DefaultConfig().HopsFlow)
	if err := r.check(); err != nil || r.linksEnded == 0 {
		t.Errorf("%v:\n%v", err, r)
	}
}

func TestTheRunNoticesAnOffence(t *testing.T) {
	if r := runShort(t, 14*time.Minute, 0); r.offences["low_hops_flow"] == 0 || r.check() == nil {
		t.Errorf("Hops Flow 0 went unpunished:\n%v", r)
	}
}
