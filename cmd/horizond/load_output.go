package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"reflect"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/horizond/horizond/internal/text/textfile"
	"github.com/horizond/horizond/loadgen"
)

// readBaseline returns nil without the flag.
func (c *loadCmd) readBaseline() (*loadgen.Result, error) {
	if c.Baseline == "" {
		return nil, nil
	}
	baseline, err := textfile.ReadFile(c.Baseline, readLoadResult)
	if err != nil {
		return nil, fmt.Errorf("--baseline: %w", err)
	}
	return baseline, nil
}

func readLoadResult(r io.Reader) (*loadgen.Result, error) {
	lines, err := textfile.NewReader(r)
	if err != nil {
		return nil, err
	}
	var text []byte
	err = lines.Each(func(line textfile.Line) error {
		text = append(text, line.Text...)
		if len(text) > textfile.MaxLine {
			return errors.New("it is too long to be the output of one load --json")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var result loadgen.Result
	if err := json.Unmarshal(text, &result); err != nil {
		return nil, fmt.Errorf("it is not the output of one load --json: %w", err)
	}
	if result.PerSecond <= 0 {
		return nil, errors.New("it holds no rate; give the output of a load --json that confirmed messages")
	}
	return &result, nil
}

func (c *loadCmd) print(r, baseline *loadgen.Result, log *slog.Logger) error {
	result := struct {
		*loadgen.Result
		Baseline *loadgen.Result `json:"baseline,omitempty"`
	}{r, baseline}
	return c.show(result, append(loadCaveats(r), baselineCaveats(r, baseline)...), log, func() {
		printLoad(r)
		if baseline != nil {
			printBeside(r, baseline)
		}
	})
}

// show prints result as JSON, or else calls printText. Either comes with the caveats.
func (c *loadCmd) show(result any, caveats []string, log *slog.Logger, printText func()) error {
	if c.JSON {
		for _, caveat := range caveats {
			log.Warn(caveat)
		}
		return printJSON(result)
	}
	printText()
	for _, caveat := range caveats {
		fmt.Printf("\nNote: %s.\n", caveat)
	}
	return nil
}

func printLoad(r *loadgen.Result) {
	fmt.Printf("confirmed  %s of %s messages in %.1f s, %d errors\n", comma(r.Confirmed), comma(max(r.Sent, r.Offered)), r.Seconds, r.Errors)
	fmt.Printf("rate       %s a second\n", rateText(r.PerSecond))
	if r.PerCoreSecond > 0 {
		fmt.Printf("per core   %s a second of server CPU (the server used %.2f cores)\n", comma(r.PerCoreSecond), r.ServerCores)
	}
	size := strconv.Itoa(r.Settings.Pipeline)
	if r.Settings.Mix.Real {
		size = "1 to " + size
	}
	fmt.Printf("latency    p50 %s µs, p99 %s µs, p99.9 %s µs, max %s µs, for a write of %s\n",
		comma(r.Latency.P50), comma(r.Latency.P99), comma(r.Latency.P999), comma(r.Latency.Max), size)
}

func rateText(rate float64) string {
	if rate < 100 {
		return fmt.Sprintf("%.3g", rate)
	}
	return comma(rate + 0.5)
}

// idleCaveats takes the cores that the server kept busy, or 0 if that is not known.
func idleCaveats(cores float64) []string {
	const nearlyIdle = 0.2
	if cores == 0 || cores >= nearlyIdle {
		return nil
	}
	return []string{fmt.Sprintf("the server was nearly idle (%.2g cores), so its rate per core says little of what it can take: "+
		"much of its time went to waking up. Raise or drop --rate, raise --links or --pipeline, or stop other programs", cores)}
}

func loadCaveats(r *loadgen.Result) []string {
	caveats := idleCaveats(r.ServerCores)
	if r.Behind {
		caveats = append(caveats, fmt.Sprintf("the run fell behind its rate of %s a second: %s messages fell due, %s were sent (%s of them late), and %s a second were confirmed",
			rateText(r.Settings.Rate), comma(r.Offered), comma(r.Sent), comma(r.Late), rateText(r.PerSecond)))
	}
	if r.Confirmed < r.Offered {
		caveats = append(caveats, fmt.Sprintf("the latencies are lower bounds: %s messages that fell due were never confirmed, and count with their wait until the end",
			comma(r.Offered-r.Confirmed)))
	}
	return caveats
}

func baselineCaveats(r, baseline *loadgen.Result) (caveats []string) {
	switch {
	case baseline == nil:
		return nil
	case baseline.Settings == loadgen.Settings{}:
		caveats = append(caveats, "the baseline does not give its settings, so it may have done other work")
	case baseline.Settings != r.Settings:
		caveats = append(caveats, "the baseline had other settings: "+settingsDifference(baseline.Settings, r.Settings))
	}
	if baseline.Behind || baseline.Errors > 0 {
		caveats = append(caveats, "the baseline fell behind its rate, or had errors")
	}
	return caveats
}

func settingsDifference(before, now loadgen.Settings) string {
	var parts []string
	for field, was := range reflect.ValueOf(before).Fields() {
		if is := reflect.ValueOf(now).FieldByIndex(field.Index); !was.Equal(is) {
			parts = append(parts, fmt.Sprintf("%s %v (here %v)", field.Tag.Get("json"), was, is))
		}
	}
	return strings.Join(parts, ", ")
}

func printBeside(r, baseline *loadgen.Result) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', tabwriter.AlignRight)
	defer table.Flush()
	fmt.Fprint(table, "\n\tbaseline\tthis run\tchange\t\n")
	row := func(name string, before, now float64) {
		if before > 0 && now > 0 {
			fmt.Fprintf(table, "%s\t%s\t%s\t%+.1f%%\t\n", name, rateText(before), rateText(now), 100*(now/before-1))
		}
	}
	row("a second", baseline.PerSecond, r.PerSecond)
	row("per core", baseline.PerCoreSecond, r.PerCoreSecond)
	row("p50 µs", float64(baseline.Latency.P50), float64(r.Latency.P50))
	row("p99 µs", float64(baseline.Latency.P99), float64(r.Latency.P99))
	row("p99.9 µs", float64(baseline.Latency.P999), float64(r.Latency.P999))
	row("max µs", float64(baseline.Latency.Max), float64(r.Latency.Max))
	fmt.Fprintln(table, "\nTwo runs of one build can differ by a fifth. To tell builds apart, use --against.")
}
