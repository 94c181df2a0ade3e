package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"

	"github.com/horizond/horizond/internal/census/report"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/monitor/web"
	"github.com/horizond/horizond/internal/network/all"
)

type reportCmd struct {
	Files []string `arg:"" name:"file" help:"Files from crawl --out or serve --crawl-out, or folders of them: JSON Lines, CSV or GraphML; - is stdin."`
	geoipFlag
	HTML       string `name:"html" placeholder:"FILE" help:"Also write the report as one HTML page that loads nothing. It lists addresses."`
	DB         string `name:"db" placeholder:"FILE" help:"Also write the crawls, their visits and edges, and the sessions into an SQLite file."`
	Graph      bool   `help:"Measure the graph of each full crawl: degrees, clustering, paths, components and resilience."`
	PortsPerIP *int   `name:"ports-per-ip" placeholder:"N" help:"Ports of one IP address that count towards the size; 0 is no limit (default: as in each crawl's summary, or 8)."`
	jsonFlag
}

func (*reportCmd) Help() string {
	return "Crawls are ordered by their time. If a file has none, they are taken in the order given.\n\n" +
		"Example: horizond report crawls/ --graph --html census.html"
}

// Validate is called by kong.
func (c *reportCmd) Validate() error {
	html, _ := filepath.Abs(c.HTML) // which fails only without a working folder
	db, _ := filepath.Abs(c.DB)
	switch {
	case c.PortsPerIP != nil && *c.PortsPerIP < 0:
		return errors.New("--ports-per-ip must not be negative")
	case c.HTML != "" && html == db:
		return errors.New("--html and --db need a file each")
	}
	if info, err := os.Stat(c.DB); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("--db would write over %s, which is not a plain file", c.DB)
	}
	return cmp.Or(
		checkOutput("--html", c.HTML, "an HTML page", "census.html", htmlPage.Match),
		checkOutput("--db", c.DB, "a database that report wrote", "census.sqlite", report.IsDatabase))
}

var htmlPage = regexp.MustCompile(`(?i)^\x{feff}?\s*<(!doctype html|html)`)

// checkOutput refuses to replace a file of another kind, which every input is. In `report --html *.jsonl.gz`, the
// shell makes the first crawl the value of the flag.
func checkOutput(flag, path, kind, example string, isOwnKind func(head []byte) bool) error {
	if path == record.Stdout {
		return fmt.Errorf("%s needs a file, such as %s", flag, example)
	}
	if _, err := record.FormatOf(path); err == nil {
		return fmt.Errorf("%s would write over %s, which is named like a crawl; give it a name such as %s", flag, path, example)
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil // there is nothing to lose
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	defer file.Close()
	if head, _ := io.ReadAll(io.LimitReader(file, 512)); !isOwnKind(head) {
		return fmt.Errorf("%s would write over %s, which is not %s; give it a name such as %s", flag, path, kind, example)
	}
	return nil
}

func (c *reportCmd) Run(ctx context.Context, log *slog.Logger) error {
	r, err := c.build(ctx, log)
	if err != nil {
		return err
	}
	if c.HTML != "" {
		if err := writeReportPage(c.HTML, r); err != nil {
			return fmt.Errorf("--html: %w", err)
		}
		log.Info("wrote the report", "file", c.HTML)
	}
	if latest, graphed := report.Latest(r.Crawls); c.Graph && latest.Counted && graphed.Graph == nil {
		log.Warn("--graph needs a full crawl, and these are samples or were stopped")
	}
	if c.JSON {
		return printJSON(r)
	}
	printReport(os.Stdout, r)
	return nil
}

// build also writes the database.
func (c *reportCmd) build(ctx context.Context, log *slog.Logger) (*report.Report, error) {
	locate, err := c.locator()
	if err != nil {
		return nil, err
	}
	cfg := report.Config{Locate: locate, PortsPerIP: c.PortsPerIP, Graph: c.Graph, Logger: log}
	cfg.Traits = func(name string) report.Traits {
		n, _ := all.Networks.Find(name) // one that this version does not know has none
		return report.Traits{Protocol: n.Crawler, ListsLinks: n.ListsLinks}
	}
	if c.DB == "" {
		return report.Build(ctx, c.Files, cfg)
	}
	cfg.Database, err = report.CreateDatabase(c.DB)
	if err != nil {
		return nil, fmt.Errorf("--db: %w", err)
	}
	defer cfg.Database.Close()
	r, err := report.Build(ctx, c.Files, cfg)
	if err != nil {
		return nil, err
	}
	if err := cfg.Database.Commit(); err != nil {
		return nil, fmt.Errorf("--db: %w", err)
	}
	log.Info("wrote the database", "file", c.DB)
	return r, nil
}

func writeReportPage(path string, r *report.Report) error {
	var page bytes.Buffer
	if err := web.WriteReport(&page, r); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o666)
}
