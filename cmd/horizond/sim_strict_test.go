package main

import (
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/size"
)

func TestCrawlingAStrictNetworkTooOften(t *testing.T) {
	simulator := start(t, "sim", "--strict", "--nodes", "50")
	seed := simulator.stdout.await(t, `^ready (\S+)\n`)
	crawlOnce := func() crawl.Summary { return result[crawl.Summary](t, "crawl", "--seed", seed, "--timeout", "1m") }

	if first := crawlOnce(); first.Reachable != 50 || first.Busy != 0 || first.Size.Basis != size.Exact {
		t.Errorf("the first crawl: %+v", first)
	}
	if byUDP := crawlOnce(); byUDP.Reachable != 50 || byUDP.Refusals["403 Too frequent crawling"] == 0 || byUDP.Size.Basis != size.Exact {
		t.Errorf("the second crawl: %+v", byUDP)
	}
	// On a slow machine the first handshake is forgotten by now, and the refusal is a 403.
	banned, _ := expect(t, 0, "crawl", "--seed", seed)
	if !strings.Contains(banned, "at least 1") || !strings.Contains(banned, `Every node that answered refused the visit, most often with "4`) {
		t.Errorf("the third crawl:\n%s", banned)
	}
	if code := simulator.interrupt(); code != 0 {
		t.Errorf("exit %d: %s", code, &simulator.stderr)
	}
	simulator.stdout.await(t, `offence crawled_too_often (\d+)\n`)
	simulator.stderr.await(t, `msg=offence kind=(crawled_too_often) by=127.0.0.1`)
}
