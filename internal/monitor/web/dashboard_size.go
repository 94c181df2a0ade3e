package web

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/internal/monitor/store"
)

// sizeView is one network's card at the top of the page.
type sizeView struct {
	monitor.NetworkStatus
	// Band is nil until the history has a size, and in the parts that do not draw it.
	Band *chart
}

// Heading returns the network's name for people.
func (v sizeView) Heading() string { return cmp.Or(v.Title, v.Name) }

// Outdated reports whether the card has no size that the reader may take for the present one.
func (v sizeView) Outdated() bool {
	return v.Failure != nil || v.Crawl == nil && v.Stored != nil || v.Overdue()
}

// Overdue reports whether the next crawl should have ended long ago.
func (v sizeView) Overdue() bool {
	const crawls, grace = 2, 20 * time.Second
	if !v.IsCurrent() || v.CrawlEvery == 0 {
		return false
	}
	took := time.Duration(v.Crawl.Seconds * float64(time.Second))
	return time.Since(v.Crawl.Time) > crawls*max(v.CrawlEvery, took)+grace
}

func (s *Server) sizeViews() (views []sizeView) {
	for _, n := range s.Networks.All() {
		if n.Measured() {
			views = append(views, sizeView{NetworkStatus: n})
		}
	}
	return views
}

// cards returns the sizes in the order of their titles.
func (s *Server) cards() []sizeView {
	views := s.sizeViews()
	slices.SortStableFunc(views, func(a, b sizeView) int {
		return cmp.Compare(strings.ToLower(a.Heading()), strings.ToLower(b.Heading()))
	})
	return views
}

func sizeSubject(network, title string) subject {
	prefix := "size." + network + "."
	return subject{
		Name: "size." + network, Title: "Size: " + title, band: true,
		lines: []line{{prefix + "nodes", "nodes"}, {prefix + "low", "low"}, {prefix + "high", "high"}},
	}
}

// bandPeriods are the spans from which a size's chart chooses.
var bandPeriods = periods[:4]

// bandsView draws each size over the shortest span that holds its history, up to a week.
func (s *Server) bandsView(*query) ([]sizeView, error) {
	views, now := s.cards(), time.Now()
	if len(views) == 0 {
		return nil, nil
	}
	timelines := make([]timeline, len(views))
	spans := make([]period, len(views))
	for _, p := range bandPeriods {
		page, err := s.store.Samples(store.Range{From: now.Add(-p.length), To: now, Step: p.step}, time.Time{}, maxLimit)
		if err != nil {
			return views, nil //nolint:nilerr // the card of the history shows the cause
		}
		for i, v := range views {
			t := timelineOf(page.Samples, sizeSubject(v.Name, v.Heading()), now, p.length, cmp.Or(page.Step, p.step))
			if timelines[i].Series == nil || t.hasValueBefore(now.Add(-spans[i].length)) {
				timelines[i], spans[i] = t, p
			}
		}
	}
	for i, t := range timelines {
		if t.Series == nil {
			continue
		}
		c, err := draw("Size of "+views[i].Heading(), t, spans[i].labels)
		if err != nil {
			return nil, err
		}
		views[i].Band = &c
	}
	return views, nil
}

// hasValueBefore reports whether the first series has a step that ends before limit.
func (t timeline) hasValueBefore(limit time.Time) bool {
	if t.Series == nil {
		return false
	}
	first := slices.IndexFunc(t.Series[0].Values, func(v *float64) bool { return v != nil })
	return t.Start.Add(time.Duration(float64(first+1) * t.Step * float64(time.Second))).Before(limit)
}
