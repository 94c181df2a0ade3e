package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/monitor/store"
)

const day = 24 * time.Hour

// period is a span of the history chart.
type period struct {
	Name         string
	length, step time.Duration
	labels       []string
}

var periods = []period{
	{"10m", 10 * time.Minute, 10 * time.Second, []string{"−10 min", "−5", "now"}},
	{"1h", time.Hour, 10 * time.Second, []string{"−60 min", "−45", "−30", "−15", "now"}},
	{"24h", day, 5 * time.Minute, []string{"−24 h", "−18", "−12", "−6", "now"}},
	{"7d", 7 * day, time.Hour, []string{"−7 d", "−6", "−5", "−4", "−3", "−2", "−1", "now"}},
	{"30d", 30 * day, 2 * time.Hour, []string{"−30 d", "−20", "−10", "now"}},
	{"1y", 365 * day, day, []string{"−12 months", "−9", "−6", "−3", "now"}},
}

// subject is a choice of series that share an axis.
type subject struct {
	Name, Title string
	lines       []line
	band        bool // the lines are a size and the ends of its range
	compares    bool // the lines are different networks
}

type line struct{ series, label string }

var subjects = []subject{
	{Name: "sharing", Title: "Sharing peers", lines: []line{{"at_least.sharing", "at least"}, {"horizon.sharing", "horizon"}}},
	{Name: "nodes", Title: "Nodes seen", lines: []line{{"direct.nodes", "direct"}, {"hsep.nodes", "HSEP"}, {"fleet.nodes", "fleet"}}},
	{Name: "bearshare", Title: "BearShare nodes", lines: []line{{"at_least.bearshare", "at least"}, {"horizon.bearshare", "horizon"}}},
	{Name: "links", Title: "Links", lines: []line{{"links", "links"}}},
	{Name: "messages", Title: "Messages a second", lines: []line{{"messages.in_per_second", "in"}, {"messages.out_per_second", "out"}, {"drops_per_second", "dropped"}}},
}

// subjectsFor returns the sizes and their comparison, Gnutella's subjects, and one for each service and crawl that has
// series. A network that is no longer measured has no title, and goes by its name.
func subjectsFor(recorded []string, measured []sizeView) (sizes, others []subject) {
	titles := map[string]string{}
	compared := subject{Name: "sizes", Title: "Sizes compared", compares: true}
	addSize := func(network, title string) {
		titles[network] = title
		sizes = append(sizes, sizeSubject(network, title))
		compared.lines = append(compared.lines, line{"size." + network + ".nodes", title})
	}
	for _, v := range measured {
		addSize(v.Name, v.Heading())
	}
	others = slices.Clone(subjects)
	for _, name := range recorded {
		kind, rest, _ := strings.Cut(name, ".")
		network, figure, ok := strings.CutLast(rest, ".") // a network's name may have dots
		if !ok {
			continue
		}
		if kind == "size" {
			if titles[network] == "" {
				addSize(network, network)
			}
			continue
		}
		if group := kind + "." + network; others[len(others)-1].Name != group {
			title := strings.ToUpper(kind[:1]) + kind[1:] + ": " + cmp.Or(titles[network], network)
			others = append(others, subject{Name: group, Title: title})
		}
		last := &others[len(others)-1]
		last.lines = append(last.lines, line{name, words(figure)})
	}
	if len(sizes) > 1 {
		sizes = slices.Insert(sizes, 0, compared)
	}
	return sizes, others
}

type historyView struct {
	Periods  []period
	Period   period
	Subjects []subject
	Subject  subject
	// Chart is nil while the period has no samples of the subject.
	Chart *chart
	// Idle is set if the reader has chosen nothing, and there are only zeros to show.
	Idle bool
	CSV  string
	Err  error
}

func (s *Server) historyView(q *query) (historyView, error) {
	v := historyView{Periods: periods, Period: choose(q, "span", periods, func(p period) string { return p.Name })}
	now := time.Now()
	page, err := s.store.Samples(store.Range{From: now.Add(-v.Period.length), To: now, Step: v.Period.step}, time.Time{}, maxLimit)
	sizes, others := subjectsFor(page.Series, s.cards())
	v.Subjects, v.Subject, v.Err = slices.Concat(sizes, others), others[0], err
	if len(sizes) > 0 && isUnused(s.Engine.Snapshot()) {
		v.Subject = sizes[0]
	}
	// A subject may be gone with the history that had it, so an unknown one is no error.
	if i := slices.IndexFunc(v.Subjects, func(s subject) bool { return s.Name == q.values.Get("chart") }); i >= 0 {
		v.Subject = v.Subjects[i]
	}
	v.CSV = fmt.Sprintf("api/v1/history?format=csv&from=-%.0f", v.Period.length.Seconds())
	t := timelineOf(page.Samples, v.Subject, now, v.Period.length, cmp.Or(page.Step, v.Period.step))
	_, highest := t.extremes()
	v.Idle = err == nil && len(q.values) == 0 && len(v.Subjects) == len(subjects) && highest == 0
	if len(t.Series) == 0 {
		return v, nil
	}
	c, err := draw(v.Subject.Title, t, v.Period.labels)
	v.Chart = &c
	return v, err
}

// choose returns the option that a parameter names, or the first.
func choose[T any](q *query, name string, options []T, nameOf func(T) string) T {
	var names []string
	for _, option := range options {
		names = append(names, nameOf(option))
		if nameOf(option) == q.values.Get(name) {
			return option
		}
	}
	if q.values.Get(name) != "" {
		q.fail(name + ": it is none of " + strings.Join(names, ", "))
	}
	return options[0]
}

// timelineOf spreads samples over their steps, and leaves out lines that have none.
func timelineOf(samples []store.Sample, of subject, now time.Time, length, step time.Duration) timeline {
	steps := max(int(length/step), 1)
	t := timeline{
		Start: now.Truncate(step).Add(-time.Duration(steps) * step), Step: step.Seconds(), MeanOf: duration(step.Seconds()),
		Band: of.band, Compares: of.compares,
	}
	for _, line := range of.lines {
		s := series{line.label, make([]*float64, steps+1)}
		for _, sample := range samples {
			i := int(sample.Time.Sub(t.Start) / step)
			if value, ok := sample.Values[line.series]; ok && i >= 0 && i <= steps {
				s.Values[i] = new(round(value))
			}
		}
		if s.Latest() != nil || of.band && len(t.Series) > 0 {
			t.Series = append(t.Series, s)
		}
	}
	return t
}
