package web

import (
	"encoding/csv"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/horizond/horizond/internal/monitor/store"
)

// span reads `from` and `to`, which is now unless given.
func (q *query) span(from func(to time.Time) time.Time) (r store.Range) {
	now := time.Now().UTC().Truncate(time.Second)
	r.To = param(q, "to", now, func(text string) (time.Time, error) { return parseEnd(text, now) }, wantTime)
	r.From = q.time("from", from(r.To), now)
	if r.From.After(r.To) {
		q.fail("from: it lies after to")
	}
	return r
}

func (q *query) wantsCSV() bool {
	format := q.values.Get("format")
	if format != "" && format != "json" && format != "csv" {
		q.fail(fmt.Sprintf("format: %.64q is neither json nor csv", format))
	}
	return format == "csv"
}

func (s *Server) history(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	span := q.span(func(to time.Time) time.Time { return to.Add(-time.Hour) })
	span.Step = param(q, "step", 0, parseDuration, "a duration such as 60, 5m, 1d or 1w")
	limit, after := q.limit(maxLimit), q.time("after", time.Time{}, time.Now())
	asCSV := q.wantsCSV()
	if q.err != nil {
		return q.err
	}
	page, err := s.store.Samples(span, after, limit)
	if err != nil {
		return fmt.Errorf("the history cannot be read: %w", err)
	}
	if asCSV {
		s.writeCSV(w, span, page, q.values.Get("limit") == "")
		return nil
	}
	result := struct {
		From    time.Time      `json:"from"`
		To      time.Time      `json:"to"`
		Step    float64        `json:"step"`
		Samples []store.Sample `json:"samples"`
		Next    *time.Time     `json:"next"`
	}{span.From, span.To, page.Step.Seconds(), orEmpty(page.Samples), nil}
	for _, sample := range page.Samples {
		for name, value := range sample.Values {
			sample.Values[name] = round(value)
		}
	}
	if page.More {
		result.Next = &page.Samples[limit-1].Time
	}
	return reply(w, result)
}

// round hides the noise that averaging leaves in the last digits.
func round(value float64) float64 { return math.Round(value*1000) / 1000 }

// writeCSV writes page and, if whole is set, the rest of span a page at a time.
func (s *Server) writeCSV(w http.ResponseWriter, span store.Range, page store.Page, whole bool) {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="horizond-history.csv"`)
	out, series, edition := csv.NewWriter(w), page.Series, page.Edition
	defer out.Flush()
	err := out.Write(append([]string{"time"}, series...))
	for err == nil {
		for _, sample := range page.Samples {
			err = out.Write(csvRow(sample, series))
		}
		if err != nil || !page.More || !whole {
			return
		}
		page, err = s.store.Samples(span, page.Samples[len(page.Samples)-1].Time, maxLimit)
		if err != nil || page.Edition != edition {
			panic(http.ErrAbortHandler) // or half a table would pass for a whole one
		}
	}
}

func csvRow(sample store.Sample, series []string) []string {
	row := make([]string, 1+len(series))
	row[0] = sample.Time.Format(time.RFC3339)
	for i, name := range series {
		if value, ok := sample.Values[name]; ok {
			row[1+i] = strconv.FormatFloat(round(value), 'f', -1, 64)
		}
	}
	return row
}

func (s *Server) crawls(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	span := q.span(func(time.Time) time.Time { return time.Unix(0, 0) })
	limit, after := q.limit(defaultLimit), q.afterID()
	if q.err != nil {
		return q.err
	}
	crawls, err := s.store.Crawls(span.From, span.To, after, limit+1)
	if err != nil {
		return fmt.Errorf("the history cannot be read: %w", err)
	}
	var page struct {
		Crawls []store.Crawl `json:"crawls"`
		Next   *string       `json:"next"`
	}
	page.Crawls, page.Next = paged(crawls, limit, func(c store.Crawl) string { return strconv.FormatUint(c.ID, 10) })
	return reply(w, page)
}
