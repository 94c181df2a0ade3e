package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/testutil"
	"github.com/horizond/horizond/wire"
)

// browserTab is a page in headless Chromium.
type browserTab struct {
	t       *testing.T
	ctx     context.Context
	console output
}

func openBrowser(t *testing.T) *browserTab {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(installed(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.WindowSize(1280, 1600), chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // or it refuses to start
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*testutil.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	tab, messages := &browserTab{t: t, ctx: ctx}, chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			fmt.Fprintln(&tab.console, message)
		}
	}()
	return tab
}

func (b *browserTab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// await waits until the visible elements that match selector, joined by "|", contain want.
func (b *browserTab) await(selector, want string) {
	b.t.Helper()
	b.awaitScript(fmt.Sprintf(`"|" + [...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent + "|").join("")`, selector), want)
}

// awaitScript waits until the page has loaded, its scripts too, and script gives a text that contains want.
// A click on a link returns before the browser leaves the page, and leaving fails any script that is under
// way, so an error only counts if it lasts.
func (b *browserTab) awaitScript(script, want string) {
	b.t.Helper()
	var got string
	var err error
	defer func() {
		if !strings.Contains(got, want) {
			b.t.Logf("the page has %q; error: %v; console:\n%s", got, err, &b.console)
		}
	}()
	testutil.Eventually(b.t, want, func() bool {
		got, err = chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? (`+script+`) : ""`))
		return strings.Contains(got, want)
	})
}

func (b *browserTab) awaitFigures(h web.Horizon) {
	b.t.Helper()
	b.await("#at-least, #horizon, #nodes, #link-count",
		fmt.Sprintf("|%s|%s|%s|%d|", comma(h.AtLeast.Sharing), comma(h.Horizon.Sharing), comma(h.Direct.Nodes), h.Links))
	hops := "|"
	for _, hop := range h.Hops {
		hops += fmt.Sprintf("%s|%s|%s|", comma(hop.Direct.Nodes), comma(hop.Direct.Sharing), comma(hop.Reported.Sharing))
	}
	b.await("#hops td.number", hops)
}

func TestDashboardInABrowser(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x onerror=console.error(1)>`
	tab, w := openBrowser(t), startWatched(t)
	tab.do(chromedp.Navigate("http://" + w.http))
	tab.await(".notice", "No links yet")
	tab.awaitScript(visibleCards, "cards: 0")

	report := wire.AppendHorizonPong(nil, wire.NewGUID(), wire.NewHorizonPong([]wire.HorizonRow{{Sharing: 1}, {Sharing: 1999}}), 2)
	hostile := w.link(markup, 0, 1200)
	if hostile.Send(report) != nil || w.link("Shareaza", 0, 1).Send(report) != nil {
		t.Fatal("the reports were not sent")
	}
	tab.awaitFigures(awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Horizon.Sharing == 4000 && h.Direct.Nodes == 1202 }))
	tab.await("#agents li span", "|"+markup+"|")
	tab.awaitScript(`"images: " + document.querySelectorAll("main img").length`, "images: 0")

	// The controls, by keyboard.
	tab.do(chromedp.SendKeys(chromedp.CSS("button[value=agent]"), kb.Enter))
	tab.await("[aria-sort=ascending], td.agent", "|Agent|"+markup+"|Shareaza|")
	tab.do(chromedp.KeyEvent(kb.Enter)) // the button has kept the focus
	tab.await("td.agent", "|Shareaza|"+markup+"|")
	tab.do(chromedp.SendKeys(chromedp.CSS("[name=filter]"), "img"))
	tab.await("#links .count", "1 of 1 matching, among 2")
	tab.do(chromedp.SendKeys(chromedp.CSS("[name=span]:checked"), kb.ArrowRight))
	tab.await("#past .over span", "−60 min")
	tab.do(chromedp.SendKeys(chromedp.CSS("#past .plot"), kb.Home))
	tab.await("#tip span", "|at least no data|horizon no data|")

	// The pointer, at the right edge of the live chart.
	edge := orPanic(chromedp.Run(tab.ctx, chromedp.Evaluate[[2]float64](
		`(({right, top}) => [right - 1, top + 20])(document.querySelector("#traffic .plot").getBoundingClientRect())`)))
	tab.do(chromedp.MouseEvent(chromedp.MouseMoved, edge[0], edge[1]))
	tab.await("#tip span", "|in 0|out 0|")

	_ = hostile.Close()
	tab.awaitFigures(awaitReply(w, "horizon", func(h web.Horizon) bool { return h.Horizon.Sharing == 2000 && h.Links == 1 }))
	tab.do(chromedp.EmulateViewport(360, 700))
	tab.awaitScript(`"overflow: " + (document.documentElement.scrollWidth > innerWidth)`, "overflow: false")
	if console := tab.console.String(); console != "" {
		t.Errorf("console:\n%s", console)
	}

	w.interrupt()
	tab.await("#lost", "Lost the server")
	startWatched(t, "--http", w.http)
	tab.await("#status, .notice b", "|Live|No links yet.|")
}
