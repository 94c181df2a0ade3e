package store

import (
	"database/sql"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/engine"
	"github.com/horizond/horizond/internal/monitor"
	"github.com/horizond/horizond/pool"
)

func inMemory(t testing.TB, tiers []tier) *Store {
	s := InMemory(slog.New(slog.NewTextHandler(t.Output(), nil)))
	s.tiers = tiers
	t.Cleanup(s.Close)
	return s
}

func TestStepsHoldMeansAndDowntimeIsAGap(t *testing.T) {
	s := inMemory(t, diskTiers)
	s.Record(noon.Add(1*time.Second), Values{"links": 10})
	s.Record(noon.Add(9*time.Second), Values{"links": 20})
	s.Record(noon.Add(50*time.Second), Values{"links": 60, "users": 3})
	s.Record(noon.Add(20*time.Minute), Values{"links": 2})

	late := Sample{noon.Add(20 * time.Minute), Values{"links": 2}}
	for step, want := range map[time.Duration][]Sample{
		time.Second:     {{noon, Values{"links": 15}}, {noon.Add(50 * time.Second), Values{"links": 60, "users": 3}}, late},
		time.Minute:     {{noon, Values{"links": 30, "users": 3}}, late},
		5 * time.Minute: {{noon, Values{"links": 30, "users": 3}}, late},
		time.Hour:       {{noon, Values{"links": 23, "users": 3}}},
	} {
		equal(t, step.String(), s.all(t, Range{aroundNoon.From, aroundNoon.To, step}).Samples, want)
	}
	equal(t, "before the first sample", len(s.all(t, Range{From: noon.Add(-time.Hour), To: noon.Add(-time.Second)}).Samples), 0)
}

func TestPagesJoinUp(t *testing.T) {
	s := inMemory(t, diskTiers)
	for i := range 20 {
		s.Record(noon.Add(time.Duration(i*i)*7*time.Second), Values{"a": float64(i), "b": 1})
	}
	r := Range{From: noon, To: noon.Add(6 * time.Hour)}
	var joined []Sample
	for after, more := (time.Time{}), true; more; {
		page, err := s.Samples(r, after, 3)
		check(t, err)
		joined = append(joined, page.Samples...)
		after, more = joined[len(joined)-1].Time, page.More
	}
	equal(t, "samples", joined, s.all(t, r).Samples)
}

func TestOldSamplesAreRolledUp(t *testing.T) {
	const days = 24 * time.Hour
	s := inMemory(t, []tier{{10, hour}, {5 * minute, 2 * hour}, {hour, 0}})
	for _, age := range []time.Duration{400 * days, 10 * days, 1 * days, 0} {
		s.Record(noon.Add(-age), Values{"links": 1})
		s.Record(noon.Add(-age+sampleEvery), Values{"links": 3})
	}
	for _, c := range []struct {
		back, step, wantStep time.Duration
		wantSamples          int
	}{
		{1 * days, sampleEvery, sampleEvery, 4},
		{9 * days, sampleEvery, sampleEvery, 4}, // the server was down, so nothing finer is lost
		{11 * days, sampleEvery, 5 * time.Minute, 3},
		{11 * days, 7 * time.Minute, 10 * time.Minute, 3},
		{500 * days, sampleEvery, time.Hour, 4},
		{time.Hour, 0, sampleEvery, 2},
		{500 * days, 0, 10 * time.Hour, 4},
	} {
		page := s.all(t, Range{noon.Add(-c.back), noon.Add(time.Minute), c.step})
		equal(t, fmt.Sprintf("step for %+v", c), page.Step, c.wantStep)
		equal(t, fmt.Sprintf("samples for %+v", c), len(page.Samples), c.wantSamples)
	}
	equal(t, "the oldest hour", s.all(t, Range{time.Unix(0, 0), noon, time.Hour}).Samples[0], Sample{noon.Add(-400 * days), Values{"links": 2}})
}

func TestAClockThatJumpsLosesNothing(t *testing.T) {
	s := inMemory(t, diskTiers)
	s.Record(noon, Values{"links": 1})
	s.Record(noon.AddDate(20, 0, 0), Values{"links": 2})
	s.Record(noon.AddDate(-20, 0, 0), Values{"links": 3})
	equal(t, "samples", s.all(t, Range{noon, noon, time.Hour}).Samples, []Sample{{noon, Values{"links": 1}}})
	equal(t, "the finest step", s.all(t, Range{noon, noon, sampleEvery}).Step, sampleEvery)
}

// noisyCrawl has agents that peers chose to be as costly as can be.
func noisyCrawl(network string, at time.Time) monitor.Crawl {
	agents := map[string]int{}
	for i := range 100 {
		agents[fmt.Sprint(i, strings.Repeat("<", 200))] = i + 1
	}
	return monitor.Crawl{Time: at, Network: network, Agents: agents}
}

func TestOldCrawlsThinToOneADay(t *testing.T) {
	s := inMemory(t, diskTiers)
	old := []monitor.Crawl{
		noisyCrawl("gnutella", noon), noisyCrawl("skycoin", noon),
		noisyCrawl("gnutella", noon.Add(time.Hour)), noisyCrawl("gnutella", noon.Add(24*time.Hour)),
	}
	for _, c := range old {
		s.RecordCrawl(c)
	}
	later := noon.AddDate(0, 1, 0)
	s.exec(t, `INSERT INTO crawls VALUES (?, ?, 'gnutella', '{}')`, recentCrawls, later.Unix()) // stands for all in between
	for range old {
		s.RecordCrawl(noisyCrawl("gnutella", later))
	}

	crawls, err := s.Crawls(noon, later.Add(-time.Second), 0, 10)
	check(t, err)
	var ids []uint64
	for _, c := range crawls {
		ids = append(ids, c.ID)
	}
	equal(t, "crawls kept", ids, []uint64{2, 3, 4})
	equal(t, "agents kept", len(crawls[0].Agents), maxAgents+1)
	equal(t, "other agents", crawls[0].Agents["other"], 80*81/2)
}

// steadyEngine receives 50 messages a second.
type steadyEngine struct{ started time.Time }

func (steadyEngine) Links(uint64, int) []engine.Link       { return nil }
func (steadyEngine) Peers(netip.AddrPort, int) []pool.Peer { return nil }

func (e steadyEngine) Snapshot() *engine.Snapshot {
	in := map[string]engine.Traffic{"pong": {Messages: uint64(time.Since(e.started).Seconds() * 50)}}
	return &engine.Snapshot{Links: engine.LinkCounts{Total: 3}, Loops: []engine.LoopStats{{In: in}}}
}

type chatRoom struct{}

func (chatRoom) Counts() map[string]int { return map[string]int{"users": 2} }
func (chatRoom) Drops() map[string]int  { return map[string]int{"flood": 7} }

func TestFollowFillsEveryStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(7500 * time.Millisecond) // so that the first sample falls just before an edge
		s, board, began := inMemory(t, memoryTiers), new(monitor.Networks), time.Now()
		board.Add("chat", chatRoom{})
		stop := s.Follow(monitor.Sources{Engine: steadyEngine{began}, Networks: board})
		time.Sleep(time.Minute)
		board.Post(monitor.Crawl{Time: time.Now(), Network: "uftt", Reachable: 9})
		stop()

		samples := s.all(t, Range{From: began, To: time.Now()}).Samples
		equal(t, "samples", len(samples), 7)
		for _, sample := range samples {
			v := sample.Values
			equal(t, sample.Time.String(), []float64{v["links"], v["messages.in_per_second"], v["network.chat.users"], v["network.chat.drops_per_second"]}, []float64{3, 50, 2, 0})
		}
		equal(t, "crawled", samples[6].Values["crawl.uftt.reachable"], 9)
	})
}

// BenchmarkYear reports the size of the fullest history that a year can leave:
// 50 series with no whole number among them, and crawls with the costliest agents.
func BenchmarkYear(b *testing.B) {
	for b.Loop() {
		s := newFolder(b).open()
		s.exec(b, "PRAGMA synchronous = off")
		values := Values{}
		for i := range 50 {
			values[fmt.Sprint("series.", i)] = 1e6 + 0.1*float64(i) + 0.01
		}
		end := noon.Unix()
		check(b, s.use(func(db *sql.DB) error {
			return transact(db, func(tx *sql.Tx) (err error) {
				// Each part of the year needs only as many samples as its tier has rows.
				at := end - 366*day
				for i, tier := range slices.Backward(diskTiers) {
					until := end
					if i > 0 {
						until -= diskTiers[i-1].keep + hour
					}
					for ; at < until && err == nil; at += tier.step {
						err = s.addSample(tx, at, values)
					}
				}
				for at := end - 366*day; at < end && err == nil; at += hour {
					err = addCrawl(tx, noisyCrawl(fmt.Sprint("network", at/hour%3), time.Unix(at, 0)))
				}
				return err
			})
		}))
		info, err := os.Stat(s.file.path)
		check(b, err)
		b.ReportMetric(float64(info.Size())/(1<<20), "MiB")
		if info.Size() > 100<<20 {
			b.Error("a year takes more than 100 MiB")
		}
	}
}
