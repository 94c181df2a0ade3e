package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/network/all"
)

type reportCmd struct {
	Files []string `arg:"" name:"file" help:"Files from crawl --out or serve --crawl-out: JSON Lines, CSV or GraphML; - is stdin."`
	geoipFlag
	HTML       string `name:"html" placeholder:"FILE" help:"Also write the report as one HTML page that loads nothing. It lists addresses."`
	PortsPerIP int    `name:"ports-per-ip" default:"8" placeholder:"N" help:"Ports of one IP address that count towards the size; 0 is no limit (default: ${default})."`
	jsonFlag
}

func (*reportCmd) Help() string {
	return "Crawls are ordered by their time. If a file has none, they are taken in the order given.\n\n" +
		"Example: horizond report monday.jsonl tuesday.jsonl --html census.html"
}

// Validate is called by kong.
func (c *reportCmd) Validate() error {
	if _, err := record.FormatOf(c.HTML); err == nil { // as in `report --html *.jsonl`
		return fmt.Errorf("--html would write over %s, which is named like a crawl; give it a name such as census.html", c.HTML)
	}
	if c.PortsPerIP < 0 {
		return errors.New("--ports-per-ip must not be negative")
	}
	return nil
}

func (c *reportCmd) Run(ctx context.Context, log *slog.Logger) error {
	locate, err := c.locator()
	if err != nil {
		return err
	}
	protocols := map[string]crawl.Protocol{}
	for _, n := range all.Networks {
		protocols[n.Name] = n.Crawler
	}
	r, err := report.Build(ctx, c.Files, report.Config{Locate: locate, PortsPerIP: c.PortsPerIP, Protocols: protocols, Logger: log})
	if err != nil {
		return err
	}
	if c.HTML != "" {
		if err := writeReportPage(c.HTML, r); err != nil {
			return fmt.Errorf("--html: %w", err)
		}
		log.Info("wrote the report", "file", c.HTML)
	}
	if c.JSON {
		return printJSON(r)
	}
	printReport(os.Stdout, r)
	return nil
}

func writeReportPage(path string, r *report.Report) error {
	var page bytes.Buffer
	if err := web.WriteReport(&page, r); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o666)
}
