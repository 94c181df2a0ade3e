package main

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/monitor/store"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/size"
)

// expectFit checks the page at a phone's width and in the dark scheme, and that its console is empty.
func (b *browserTab) expectFit() {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(360, 700))
	b.awaitScript(`"overflow: " + (document.documentElement.scrollWidth > innerWidth)`, "overflow: false")
	for scheme, page := range map[string]string{"dark": "rgb(14, 18, 24)", "light": "rgb(244, 245, 247)"} {
		orPanic(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		}))
		b.awaitScript(`getComputedStyle(document.body).backgroundColor`, page)
	}
	b.do(chromedp.EmulateViewport(1280, 1600))
	if console := b.console.String(); console != "" {
		b.t.Errorf("console:\n%s", console)
	}
}

func TestTheDemosCensusInABrowser(t *testing.T) {
	t.Parallel()
	tab := openBrowser(t)
	base := start(t, "demo", "--nodes", "300", "--keep", "--http", "127.0.0.1:0").stdout.await(t, `Dashboard: (\S+)`)
	tab.do(chromedp.Navigate(base))
	tab.await("#simulated", "invented")
	tab.expectFit()

	tab.do(chromedp.Click(chromedp.CSS(`nav a[href^="census"]`)))
	tab.await(".clients button", "|BearShare|")
	tab.await(".versions button", "|LimeWire 4.12|")
	tab.await(".asns button", "|AS64496 Invented Net A|")
	tab.await(".trend h2", "|Clients over time|Versions over time|Joined and left, from crawl to crawl|")
	tab.await(".survival .legend span", "sessions that last longer")
	tab.expectFit()

	const distinct = `"[" + [...new Set([...document.querySelectorAll("#nodes td:nth-child(%d)")].map(e => e.textContent))] + "]"`
	tab.do(chromedp.Click(chromedp.CSS(`.countries button[value=DE]`)))
	tab.awaitScript(fmt.Sprintf(distinct, 4), "[Germany]")
	tab.do(chromedp.SendKeys(chromedp.CSS("[name=search]"), "gnucleus"))
	tab.awaitScript(fmt.Sprintf(distinct, 3), "[Gnucleus 1.8 (simulated)]")
	export := orPanic(chromedp.Run(tab.ctx, chromedp.Evaluate[string](`document.querySelector(".pager a").getAttribute("href")`)))
	rows := strings.Split(strings.TrimSpace(fetch(t, strings.Trim(strings.TrimPrefix(base, "http://"), "/"), "/"+export)), "\n")
	for _, row := range rows[1:] {
		expectText(t, row, "Gnucleus", ",DE,")
	}
	if len(rows) < 2 {
		t.Errorf("the export has no node: %q", rows)
	}

	tab.do(chromedp.Click(chromedp.CSS("#nodes td a")))
	tab.await("#node .facts dd", "|Gnucleus 1.8 (simulated)|Germany|")
	tab.await("#node .as-of", "As of the crawl of")
	tab.do(chromedp.Evaluate[chromedp.Void](`void (window.asOf = document.querySelector(".as-of").textContent.split(",")[0])`))
	tab.awaitScript(`"refreshed: " + !document.querySelector(".as-of").textContent.includes(asOf)`, "refreshed: true")
	tab.expectFit()
}

func TestAReportInABrowser(t *testing.T) {
	t.Parallel()
	const markup = "</title><img src=x onerror=console.error`x`>"
	tab, dir := openBrowser(t), t.TempDir()
	args := []string{"report", "--html", filepath.Join(dir, "census.html"), "--graph"}
	for hour := range 6 {
		var records strings.Builder
		for node := hour; node < hour+2; node++ {
			fmt.Fprintf(&records, `{"addr":"127.0.0.%d:1","status":"ok","agent":%q,"peers":["127.0.0.%d:1"],"network":"gnutella",`+
				`"time":"2026-01-31T0%d:00:00Z","country":"DE","asn":64496,"as_name":%[2]q}`+"\n", 2+node, markup, 3+2*hour-node, hour)
		}
		args = append(args, writeInto(t, dir, fmt.Sprint(hour, ".jsonl"), records.String()))
	}
	expect(t, 0, args...)
	tab.do(chromedp.Navigate("file://" + args[2]))
	tab.await(".headline", "|2 nodes|")
	tab.await(".asns li span", "|AS64496 "+markup+"|")
	tab.await(".trend .legend span", markup)
	tab.await(".survival .legend span", "sessions that last longer")
	tab.await(`[aria-label="Churn by client"] td`, "|7|0|5|5|50.0%|")
	tab.await(`[aria-label="Graph"] dd`, "|1.00 hops|")
	tab.await(`[aria-label="Crawls"] td`, "|5.jsonl|")
	tab.do(chromedp.EmulateViewport(1280, 900))
	tab.awaitScript(`"cut: " + [...document.querySelectorAll(".scroll, .sideways")].some(e => e.scrollWidth > e.clientWidth)`, "cut: false")
	if strings.Contains(string(must(os.ReadFile(args[2]))), dir) {
		t.Error("the page has a local path")
	}
	tab.awaitScript(`"loads: " + (document.images.length + performance.getEntriesByType("resource").length)`, "loads: 0")
	tab.do(chromedp.SendKeys(chromedp.CSS("[type=search]"), "127.0.0.4"))
	tab.awaitScript(`"[" + [...document.querySelectorAll("td.address")].map(e => e.textContent) + "]"`, "[127.0.0.4:1]")
	tab.await("td .tag, .pager output", "|1 to 1 of 1|down|") // a node that left
	for text, want := range map[string]string{"Germany": "of 7|", "de": "of 7|", "sr": "No node matches", "127.0.0.7": "of 1|"} {
		tab.search(text)
		tab.await(".pager output", want)
	}
	tab.search("127.0.0.6")
	tab.await("td .tag", "|unconfirmed|")
	tab.expectFit()
}

// search replaces the text of the page's search field, as typing would.
func (b *browserTab) search(text string) {
	b.t.Helper()
	b.do(chromedp.Evaluate[chromedp.Void](`document.querySelector("[type=search]").select()`), chromedp.SendKeys(chromedp.CSS("[type=search]"), text))
}

// storeCensus leaves a crawl of 130 nodes with IDs in dir. They are in 12 countries, or in none that is known.
func storeCensus(t *testing.T, dir string) {
	t.Helper()
	st := must(store.Open(dir, slog.New(slog.DiscardHandler)))
	defer st.Close()
	found := census.Crawl{Network: "gnutella", Time: time.Now().Add(-3 * time.Hour)}
	for i := range 130 {
		rec := record.Record{
			ID: fmt.Sprintf("12D3KooW%03d%s", i, strings.Repeat("x", 41)), Addr: must(node.ParseKey(fmt.Sprintf("192.0.2.%d:4001", 130-i))),
			Status: record.OK, Agent: fmt.Sprintf("BitWire/4.%d (Pro)", 11+i%2),
			Addrs: []string{"announced"}, Chain: fmt.Sprint("eth:0", i%2), Protocols: []string{"/kad/1.0.0"}, Transport: "quic",
		}
		if code := strings.Fields("AR BR CA CH DE ES FR GB IT JP US ZA"); i%13 < len(code) {
			rec.Place = record.Place{Country: code[i%13], ASN: uint32(64496 + i%13), ASName: "OVH SAS"}
		}
		found.Visits.Add(rec)
	}
	found.Finish(true, &size.Size{Answering: 130, Basis: size.Exact}, 0)
	check(must(st.OpenCensus(24*time.Hour, time.Now)).Record(t.Context(), &found, 0))
}

func TestAStoredCensusInABrowser(t *testing.T) {
	t.Parallel()
	tab, dir := openBrowser(t), t.TempDir()
	storeCensus(t, dir)
	gone := must(net.Listen("tcp", "127.0.0.1:0"))
	defer gone.Close()
	go func() {
		for conn, err := gone.Accept(); err == nil; conn, err = gone.Accept() {
			_ = conn.Close()
		}
	}()
	w := startWatched(t, "--data", dir, "--watch", "gnutella="+gone.Addr().String())
	w.stderr.await(t, "crawl failed")
	tab.do(chromedp.Navigate("http://" + w.http + "/census"))
	tab.await("#status, #census .notice", "|Out of date|The latest crawl failed")
	tab.await(".as-of", "3 h ago")
	tab.await(".totals dd", "|not measured|needs two full crawls|")
	tab.await(".further button", "|eth:00|eth:01|quic|/kad/1.0.0|")
	tab.awaitScript(`"cut: " + (({scrollWidth, clientWidth}) => scrollWidth > clientWidth)(document.querySelector(".sideways"))`, "cut: false")
	tab.expectFit()

	click := func(selector string) { tab.do(chromedp.Click(chromedp.CSS(selector))) }
	const firstRowShows = `"shows: " + (({top}) => top > 0 && top < innerHeight)(document.querySelector("#nodes tbody tr").getBoundingClientRect())`
	const placeOfNext = `JSON.stringify(document.querySelector(".next").getBoundingClientRect())`
	tab.do(chromedp.EmulateViewport(1280, 700))
	click(".next")
	tab.await(".pager output", "|51 to 100 of 130|")
	place := orPanic(chromedp.Run(tab.ctx, chromedp.Evaluate[string](placeOfNext)))
	click(".next")
	tab.await(".pager output, .pager :disabled", "|Next|101 to 130 of 130|")
	tab.awaitScript(placeOfNext, place)
	click(".previous")
	tab.await(".pager output", "|51 to 100 of 130|")

	click(".countries summary")
	click(".countries [value=ZA]")
	tab.await(".chosen button, .pager output", "|Country: South Africa ×|1 to 10 of 10|")
	tab.awaitScript(firstRowShows, "shows: true")
	click(".countries [value=unknown]")
	tab.await(".chosen button, .pager output", "|Country: unknown ×|1 to 10 of 10|")
	tab.do(chromedp.Evaluate[chromedp.Void](`history.go(-2)`))
	tab.await(".chosen button, .pager output", "|51 to 100 of 130|")

	for _, search := range [][2]string{
		{"Germany", "of 10|"}, {"BitWire 4.12", "of 65|"}, {"AS64500 OVH SAS", "of 10|"}, {"192.0.2.1", "of 1|"}, {"IT", "of 10|"}, {"12D3KooW12", "of 10|"},
	} {
		tab.search("nothing")
		tab.await(".pager output", "No node matches")
		tab.search(search[0])
		tab.await(".pager output", search[1])
	}

	tab.do(chromedp.Navigate("http://" + w.http + "/census?network=gnutella&chain=eth:01&country=DE"))
	tab.await(".chosen button, .pager output", "|Country: Germany ×|Chain: eth:01 ×|1 to 5 of 5|")
	tab.awaitScript(firstRowShows, "shows: true")
	click("#nodes td a")
	tab.await("#node .facts dd", "|192.0.2.113:4001|0|")
	tab.expectFit()
	link := orPanic(chromedp.Run(tab.ctx, chromedp.Evaluate[string](`document.querySelector("footer a").getAttribute("href")`)))
	expectText(t, w.get("/"+link), `"id":"12D3KooW017x`, `"addr":"192.0.2.113:4001"`)
	tab.do(chromedp.Navigate("http://" + w.http + "/node?addr=192.0.2.200:1"))
	tab.await("#problem", "no such node")
}
