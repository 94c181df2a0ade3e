package crawl

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sys/version"
	"github.com/horizond/horizond/internal/text/safetext"
	"github.com/horizond/horizond/internal/text/textfile"
)

// SummarySuffix ends the name of the file that lies beside a crawl's records.
const SummarySuffix = ".summary.json"

// SummaryFile holds what a crawl's records do not say: how it was made, and what it concluded. It is written when the
// crawl starts, and again when it ends.
type SummaryFile struct {
	Version string `json:"version"`
	// Name is that of the vantage point.
	Name    string     `json:"name"`
	Network string     `json:"network"`
	Started time.Time  `json:"started"`
	Seeds   []node.Key `json:"seeds"`
	// Found says how to reach those seeds that are IDs.
	Found    []node.Node `json:"found,omitempty"`
	Settings Settings    `json:"settings"`

	// The rest is zero until the crawl has ended.
	Ended *time.Time `json:"ended"`
	// Interrupted is set if the crawl was told to stop, and Complete if it left nothing to visit.
	Interrupted bool `json:"interrupted"`
	Complete    bool `json:"complete"`
	// Records is how many the crawl's file has, which shows whether that has changed since.
	Records int      `json:"records"`
	Summary *Outcome `json:"summary"`
	// Panel is added by a server, after a sample.
	Panel Panel `json:"panel,omitzero"`
}

// Panel holds the known nodes that a server follows from sample to sample. It bears on no figure of the crawl itself.
type Panel struct {
	Members []node.Key `json:"members"`
	// Visits are those made after the sample, to the members that it did not meet.
	Visits []record.Record `json:"visits,omitempty"`
}

// Settings are those of a [Config] that bear on the result.
type Settings struct {
	Workers    int            `json:"workers"`
	Timeout    float64        `json:"timeout_seconds"`
	Rate       float64        `json:"rate"`
	Exclude    []netip.Prefix `json:"exclude"`
	Budget     int            `json:"budget"`
	Precision  float64        `json:"precision"`
	PortsPerIP int            `json:"ports_per_ip"`
	Proxy      bool           `json:"proxy"`
}

// Outcome is a [Report] as JSON has it.
type Outcome struct {
	Summary
	Degrees          []DegreeRange `json:"degrees"`
	DegreesEstimated bool          `json:"degrees_estimated"`
}

// DegreeRange counts the nodes that have from Min to Max neighbours.
type DegreeRange struct {
	Min   int `json:"min"`
	Max   int `json:"max"`
	Nodes int `json:"nodes"`
}

// Outcome returns the summary, with the degrees from the first range that has a node.
func (r Report) Outcome() Outcome {
	o := Outcome{r.Summary, []DegreeRange{}, r.DegreesEstimated}
	for i, nodes := range r.Degrees {
		if nodes > 0 || len(o.Degrees) > 0 {
			o.Degrees = append(o.Degrees, DegreeRange{1 << i / 2, 1<<i - 1, nodes})
		}
	}
	return o
}

// Nodes returns the seeds, ready to be visited.
func (f *SummaryFile) Nodes() []node.Node {
	nodes := slices.Clone(f.Found)
	for _, key := range f.Seeds {
		if key.IsValid() && !key.IsID() {
			nodes = append(nodes, node.Node{Key: key})
		}
	}
	return nodes
}

// ReadSummaryFile reads the one beside the crawl at path, also if that crawl has been gzipped or unpacked since. It
// returns nil if there is none.
func ReadSummaryFile(path string) (*SummaryFile, error) {
	plain := strings.TrimSuffix(path, ".gz")
	for _, name := range []string{path, plain, plain + ".gz"} {
		f, err := textfile.ReadFile(name+SummarySuffix, parseSummaryFile)
		if !errors.Is(err, fs.ErrNotExist) {
			return f, err
		}
	}
	return nil, nil
}

func parseSummaryFile(r io.Reader) (*SummaryFile, error) {
	const maxName, maxText = 128, 1000
	var f SummaryFile
	if err := json.NewDecoder(r).Decode(&f); err != nil || f.Version == "" {
		return nil, fmt.Errorf("not the summary of a crawl: %w", cmp.Or(err, errors.New("it names no version")))
	}
	for _, text := range []*string{&f.Version, &f.Name, &f.Network} {
		*text = safetext.Clean(*text, maxName)
	}
	if f.Summary != nil && f.Summary.Size != nil {
		for i, w := range f.Summary.Size.Warnings {
			f.Summary.Size.Warnings[i].Text = safetext.Clean(w.Text, maxText)
		}
	}
	for i := range f.Panel.Visits {
		if err := f.Panel.Visits[i].Check(); err != nil {
			return nil, fmt.Errorf("visit %d of the panel: %w", i+1, err)
		}
		f.Panel.Visits[i].Clean()
	}
	return &f, nil
}

// SaveTo has the records written to out, and a [SummaryFile] beside it unless out is a pipe.
func (g *Graph) SaveTo(out *record.Writer, cfg Config, seeds []node.Node) {
	cfg = cfg.withDefaults()
	f := &SummaryFile{
		Version: version.String(), Name: cfg.Vantage, Network: cfg.Name, Started: cmp.Or(g.first, time.Now()).UTC(),
		Seeds: []node.Key{},
		Settings: Settings{
			cfg.Workers, cfg.Timeout.Seconds(), cfg.Rate, append([]netip.Prefix{}, cfg.Exclude...),
			cfg.Budget, cfg.Precision, cfg.PortsPerIP, cfg.DialName != nil,
		},
	}
	if f.Name == "" {
		f.Name, _ = os.Hostname() // a crawl is as good without a name
	}
	listed := map[node.Key]bool{}
	for _, seed := range seeds {
		if !listed[seed.Key] {
			f.Seeds, listed[seed.Key] = append(f.Seeds, seed.Key), true
		}
		if seed.Key.IsID() {
			f.Found = append(f.Found, seed)
		}
	}
	g.Out = out
	out.OnOwnFile(func() {
		g.summaryFile = f
		g.writeSummaryFile()
	})
}

// Finish is [Graph.Close] for a graph that may have been given to [Graph.SaveTo].
func (g *Graph) Finish(report Report, interrupted bool) error {
	if err := g.Close(); err != nil || g.summaryFile == nil {
		return err
	}
	f := g.summaryFile
	f.Ended, f.Interrupted, f.Complete = new(time.Now().UTC()), interrupted && !report.Complete, report.Complete
	f.Records, f.Summary = g.Out.Records(), new(report.Outcome())
	g.writeSummaryFile()
	return nil
}

// SavePanel adds p to the [SummaryFile] of a crawl that has run, if it has one.
func (c *Crawl) SavePanel(p Panel) {
	if f := c.graph.summaryFile; f != nil {
		f.Panel = p
		c.graph.writeSummaryFile()
	}
}

// writeSummaryFile only warns of a failure, since the records are good without it.
func (g *Graph) writeSummaryFile() {
	path := g.Out.Path() + SummarySuffix
	data, err := json.MarshalIndent(g.summaryFile, "", "  ")
	if err == nil {
		err = os.WriteFile(path+".tmp", append(data, '\n'), 0o666)
	}
	if err == nil {
		err = os.Rename(path+".tmp", path)
	}
	if err != nil {
		slog.Warn("cannot save the crawl's summary", "err", err)
	}
}
