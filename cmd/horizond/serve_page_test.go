package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/horizond/horizond/internal/size"
)

const visibleCards = `"cards: " + [...document.querySelectorAll(".card")].filter(e => e.checkVisibility()).length`

// awaitInside waits until all visible elements that match selector, and their contents, lie within the window.
func (b *browserTab) awaitInside(selector string) {
	b.t.Helper()
	b.awaitScript(fmt.Sprintf(`"inside: " + [...new Set([...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => {
		const {left, right} = e.getBoundingClientRect();
		return left >= 0 && right <= document.documentElement.clientWidth && e.scrollWidth <= e.clientWidth;
	}))] + "."`, selector), "inside: true.")
}

func TestThePageFollowsAServerThatRestarts(t *testing.T) {
	t.Parallel()
	tab, data := openBrowser(t), t.TempDir()
	_, skycoin := startSim(t, "--network", "skycoin", "--nodes", "3")
	network, gnutella := startSim(t, "--nodes", "200")
	w := startWatched(t, "--data", data, "--watch", "skycoin="+skycoin, "--watch", "gnutella="+gnutella)
	w.awaitSize("skycoin", anySize)
	measured := w.awaitSize("gnutella", anySize)
	w.stderr.await(t, `(?s)msg=crawled.*msg=crawled`)

	// Without links, there are the sizes and a chart that compares them.
	tab.do(chromedp.Navigate("http://" + w.http))
	tab.await("#status, main h2, #subject", "|Live|Size of Gnutella|Size of Skycoin|History|")
	tab.awaitScript(visibleCards, "cards: 3")
	tab.await("#past .legend > *", "|Gnutella |Skycoin |means of 10 s, on a logarithmic scale|")
	tab.await("#past .scale span", "|1k|100|10|1|")
	tab.do(chromedp.EmulateViewport(360, 700), chromedp.SendKeys(chromedp.CSS("#past .plot"), kb.Home+strings.Repeat(kb.ArrowRight, 27)))
	tab.await("#tip > div", "mean of 10 s")
	tab.awaitInside("#tip > div, .card")

	// The next run watches only Gnutella, which is gone.
	w.interrupt()
	_ = network.Process.Kill()
	w = startWatched(t, "--data", data, "--http", w.http, "--watch", "gnutella="+gnutella)
	tab.await("#status, main h2", "|A size is out of date|Size of Gnutella crawl failed|History|")
	tab.await(".outdated .headline, .outdated .basis", "|200 nodes|That was ")
	if s := w.awaitSize("gnutella", anySize); !s.Time.Equal(measured.Time) || s.Warnings[0].Code != size.Stale {
		t.Errorf("the stored size became %+v", s)
	}

	tab.do(chromedp.Navigate("http://" + w.http + "/?span=<b>"))
	tab.await("#error p", "|span: it is none of 10m, ")
	tab.do(chromedp.Navigate("http://"+w.http+"/no/such/page"), chromedp.Click(chromedp.CSS("#error a")))
	tab.await(".headline", "|200 nodes|")
}

func TestAStoredSizeStandsInUntilTheFirstCrawlEnds(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	_, addr := startSim(t, "--nodes", "20")
	w := startWatched(t, "--data", data, "--watch", "gnutella="+addr)
	w.stderr.await(t, "msg=crawled")
	w.interrupt()

	w = startWatched(t, "--data", data, "--watch", "gnutella="+addr, "--crawl-rate", "0.01")
	expectText(t, w.get("/"), "20 nodes", "out of date", "s ago", "restart. A new crawl is under way")
	if metrics := w.get("/metrics"); strings.Contains(metrics, "horizond_network_nodes{") || !strings.Contains(metrics, "horizond_network_size_timestamp_seconds{") {
		t.Error("the metrics must give the stored size's time, but not pass it off as the present one")
	}
}

func TestTheDemosPageShowsThePresentTruth(t *testing.T) {
	t.Parallel()
	tab := openBrowser(t)
	base := start(t, "demo", "--nodes", "300", "--keep", "--http", "127.0.0.1:0").stdout.await(t, `Dashboard: (\S+)`)
	tab.do(chromedp.EmulateViewport(360, 700), chromedp.Navigate(base))
	tab.await("#simulated", "nodes come and go, and its true size is now 2")

	// The hop table has room for a large network's figures.
	tab.await("#hops th", "|True|")
	tab.awaitScript(`(() => {
		document.querySelectorAll("#hops td.number").forEach(cell => cell.textContent = "888,888");
		const card = document.querySelector("#hops");
		return "fits: " + (card.querySelector("table").getBoundingClientRect().right < card.getBoundingClientRect().right);
	})()`, "fits: true")
}

func TestThePagesWarningsAdviseFlagsOfServe(t *testing.T) {
	t.Parallel()
	_, addr := startSim(t, "--nodes", "300")
	w := startWatched(t, "--watch", "gnutella="+addr, "--crawl-every", "1h", "--crawl-budget", "5")
	w.awaitSize("gnutella", anySize)
	help, _ := expect(t, 0, "serve", "--help")
	_, card, _ := strings.Cut(w.get("/dashboard/live"), `id="size-gnutella"`)
	card, _, _ = strings.Cut(card, `id="view"`)
	expectText(t, card, "--crawl-budget")
	for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(card, -1) {
		expectText(t, help, flag+"=")
	}
}
