package web

import (
	"cmp"
	"html/template"
	"io"

	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/size"
	"github.com/horizond/horizond/internal/sys/version"
)

type reportPage struct {
	Version  string
	Style    template.CSS
	Script   template.JS
	Networks []reportNetwork
}

type reportNetwork struct {
	Network string
	View    censusView
	Crawls  []report.Crawl
	// Size is that of the latest crawl that has one.
	Size  *size.Size
	Nodes reportNodes
}

// WriteReport writes r as one HTML page that loads nothing.
func WriteReport(w io.Writer, r *report.Report) error {
	page := reportPage{
		Version: version.String(),
		Style:   template.CSS(static("dashboard.css")),
		Script:  template.JS(static("tip.js") + static("report.js")),
	}
	for _, n := range r.Networks {
		view, err := newCensusView(n.Overview, n.Trend, false)
		if err != nil {
			return err
		}
		network := reportNetwork{Network: n.Network, View: view, Nodes: newReportNodes(n.Overview, n.Nodes)}
		for _, c := range r.Crawls {
			if c.Network == n.Network {
				network.Crawls, network.Size = append(network.Crawls, c), cmp.Or(c.Size, network.Size)
			}
		}
		page.Networks = append(page.Networks, network)
	}
	return templates().ExecuteTemplate(w, "report", page)
}

func static(name string) string {
	content, _ := files.ReadFile("static/" + name) // it is part of the binary
	return string(content)
}
