package daemon

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
)

// savedCrawl matches the names that [crawler.saveRecords] gives, also gzipped, and their summaries.
var savedCrawl = regexp.MustCompile(`-\d{8}T\d{6}\.\d{3}Z\.jsonl(\.gz)?(\.summary\.json)?$`)

// prune deletes the saved crawls, of any network, that were last written longer ago than they are to be kept.
func (c *crawler) prune() {
	s := c.schedule
	if s.Keep == 0 {
		return
	}
	entries, err := os.ReadDir(s.OutDir)
	for _, entry := range entries {
		if !entry.Type().IsRegular() || !savedCrawl.MatchString(entry.Name()) {
			continue
		}
		info, fileErr := entry.Info()
		if fileErr == nil && c.daemon.clock.Since(info.ModTime()) > s.Keep {
			fileErr = os.Remove(filepath.Join(s.OutDir, entry.Name()))
		}
		if err == nil && !errors.Is(fileErr, fs.ErrNotExist) { // another network's crawler was first
			err = fileErr
		}
	}
	if err != nil {
		c.log.Warn("cannot delete old crawls in --crawl-out", "err", err)
	}
}
