// Command crawl measures "horizond crawl" against "horizond sim".
//
//	go run ./bench/crawl                       rate, latency and scale
//	go run ./bench/crawl rate                  beside a bare loop
//	go run ./bench/crawl latency               with nodes that take 200 ms
//	go run ./bench/crawl scale                 100,000 and 1,000,000 nodes
//	go run ./bench/crawl against BINARY        the rate beside that of another build
//	go run ./bench/crawl slow                  slow and silent networks; needs HORIZOND_TEST_DATA
//	go run ./bench/crawl accuracy [SIM FLAGS]  100 estimates from 3,000 contacts
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/crawl"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench/crawl:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) == 3 && args[0] == "bare" { // this program, started by itself
		return bare(args[1], args[2])
	}
	r, err := rig.New(context.Background())
	if err != nil {
		return err
	}
	defer r.Close()
	b := bench{r}
	switch {
	case len(args) == 0:
		return errors.Join(b.rate(), b.latency(), b.scale())
	case args[0] == "rate":
		return b.rate()
	case args[0] == "latency":
		return b.latency()
	case args[0] == "scale":
		return b.scale()
	case args[0] == "against" && len(args) == 2:
		return b.against(args[1])
	case args[0] == "slow":
		return b.slow()
	case args[0] == "accuracy":
		return b.accuracy(args[1:])
	}
	return errors.New("the parts are rate, latency, scale, against BINARY, slow and accuracy")
}

type bench struct{ *rig.Rig }

// sim starts a simulator on a processor of its own.
func (b bench) sim(flags ...string) (seed string, stop func(), err error) {
	p, err := rig.Start(rig.LoadSide, b.Horizond, append([]string{"sim"}, flags...)...)
	if err != nil {
		return "", nil, err
	}
	seed, err = p.Await(`ready (\S+)\n`)
	if err != nil {
		p.Kill()
	}
	return seed, p.Kill, err
}

// outcome is what a crawler printed, and what it took.
type outcome struct {
	crawl.Summary
	peak int64 // resident bytes, where the system tells
}

func (o outcome) perSecond() float64 { return float64(o.Reachable) / o.Seconds }

func (b bench) crawl(seed string, flags ...string) (outcome, error) {
	return measure(b.Horizond, append([]string{"crawl", "--json", "--seed", seed}, flags...)...)
}

// measure runs a crawler on one processor.
func measure(program string, args ...string) (o outcome, err error) {
	p, err := rig.Start(rig.ServerSide, program, args...)
	if err != nil {
		return o, err
	}
	for _, peak, _ := p.Resident(); peak > 0; _, peak, _ = p.Resident() {
		o.peak = peak
		time.Sleep(10 * time.Millisecond)
	}
	p.Wait()
	summary, err := p.Await(`(?m)^\{.*\}$`)
	if err != nil {
		return o, err
	}
	return o, json.Unmarshal([]byte(summary), &o.Summary)
}
