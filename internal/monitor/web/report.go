package web

import (
	"cmp"
	"errors"
	"html/template"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/horizond/horizond/internal/census"
	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/version"
)

// maxAlone bounds the nodes that are named as reached from one vantage point alone. The JSON has them all.
const maxAlone = 60

type reportPage struct {
	Version  string
	Style    template.CSS
	Script   template.JS
	Networks []reportNetwork
}

// reportNetwork names files without their folders, since a page is made to be passed on.
type reportNetwork struct {
	report.Network
	Title string
	View  censusView
	Nodes reportNodes

	// Crawls and Comparisons are newest first.
	Crawls      []report.Crawl
	Comparisons []report.Comparison
	// Start is the time of the first crawl that is counted, if it has one.
	Start           time.Time
	Latest, Graphed report.Crawl
	// Alone has the two sides of the newest comparison.
	Alone []reachedAlone

	// A chart is nil without the data for it.
	Sizes, Failures, RoundTrips, Degrees, Resilience *chart
}

type reachedAlone struct {
	Vantage string
	Nodes   int
	Some    []node.Key
}

// WriteReport writes r as one HTML page that loads nothing.
func WriteReport(w io.Writer, r *report.Report) error {
	page := reportPage{
		Version: version.String(),
		Style:   template.CSS(static("dashboard.css") + static("report.css")),
		Script:  template.JS(static("tip.js") + static("report.js")),
	}
	for _, n := range r.Networks {
		network, err := newReportNetwork(n, r.CrawlsOf(n.Network), r.ComparisonsOf(n.Network))
		if err != nil {
			return err
		}
		page.Networks = append(page.Networks, network)
	}
	return templates().ExecuteTemplate(w, "report", page)
}

// newReportNetwork changes crawls and comparisons.
func newReportNetwork(n report.Network, crawls []report.Crawl, comparisons []report.Comparison) (reportNetwork, error) {
	known, _ := all.Networks.Find(n.Network) // one that this version does not know goes by its name
	v := reportNetwork{
		Network: n, Title: cmp.Or(known.Title, n.Network), Nodes: newReportNodes(n.Overview, n.Nodes()),
		Crawls: crawls, Comparisons: comparisons,
	}
	if n.Network == census.Unknown {
		v.Title = "the network"
	}
	if len(n.Trend) > 0 {
		v.Start = n.Trend[0].Time
	}
	for i := range crawls {
		crawls[i].File = filepath.Base(crawls[i].File)
	}
	for i := range comparisons {
		for _, side := range []*report.Side{&comparisons[i].Main, &comparisons[i].Other} {
			side.File = filepath.Base(side.File)
		}
		comparisons[i].NameSides()
	}
	v.Latest, v.Graphed = report.Latest(crawls)
	var viewErr error
	v.View, viewErr = newCensusView(n.Overview, n.Trend, false)
	err := errors.Join(viewErr, v.drawCrawls(), v.drawGraph())

	slices.Reverse(crawls)
	slices.Reverse(comparisons)
	if len(comparisons) > 0 {
		for _, side := range []report.Side{comparisons[0].Main, comparisons[0].Other} {
			v.Alone = append(v.Alone, reachedAlone{side.Vantage, len(side.Alone), side.Alone[:min(len(side.Alone), maxAlone)]})
		}
	}
	return v, err
}

func static(name string) string {
	content, _ := files.ReadFile("static/" + name) // it is part of the binary
	return string(content)
}
