package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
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
	tab.await("#sessions td", " s|")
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
	tab.expectFit()
}
