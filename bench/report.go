package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strconv"

	"github.com/go-analyze/charts"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/compare"
)

type report struct {
	Machine string    `json:"machine"`
	Rates   []rateRow `json:"rates"`
	Figures []figure  `json:"figures"`

	build string // whose figures are being added
}

// rateRow holds messages per second of server CPU. A ratio is taken within each
// round, and is zero where that server did not run.
type rateRow struct {
	Work           string                `json:"work"`
	PerCoreSecond  map[string]rig.Spread `json:"per_core_second"`
	OfFloor        rig.Spread            `json:"of_floor,omitzero"`
	OfStoringFloor rig.Spread            `json:"of_storing_floor,omitzero"`
	OfBaseline     rig.Spread            `json:"of_baseline,omitzero"`
	OfEarlier      rig.Spread            `json:"of_earlier,omitzero"`
	// Against has the interval for the median of OfEarlier, and its verdict.
	Against compare.Ratio `json:"against,omitzero"`
	// Busy is how much of its core the load kept horizond using.
	Busy float64 `json:"busy"`
}

type figure struct {
	Name  string `json:"name"`
	Build string `json:"build"`
	rig.Spread
	Unit string `json:"unit"`
}

func (r *report) add(name, unit string, values ...float64) {
	r.Figures = append(r.Figures, figure{name, r.build, rig.SpreadOf(values), unit})
}

func newRateRow(title string, rates map[string][]float64, busy []float64) rateRow {
	row := rateRow{
		Work: title, PerCoreSecond: map[string]rig.Spread{}, Busy: rig.SpreadOf(busy).Median,
		OfFloor:        rig.SpreadOf(compare.Quotients(rates[horizond], rates[floor])),
		OfStoringFloor: rig.SpreadOf(compare.Quotients(rates[horizond], rates[storingFloor])),
		OfBaseline:     rig.SpreadOf(compare.Quotients(rates[horizond], rates[baseline])),
		OfEarlier:      rig.SpreadOf(compare.Quotients(rates[horizond], rates[earlier])),
	}
	if len(rates[earlier]) > 0 {
		row.Against = compare.Rates(rates[horizond], rates[earlier])
	}
	for name, values := range rates {
		row.PerCoreSecond[name] = rig.SpreadOf(values)
	}
	return row
}

func describeMachine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // other systems have none
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		model = string(match[1])
	}
	return fmt.Sprintf("%d × %s, %s, %s", runtime.NumCPU(), model, runtime.GOOS, runtime.Version())
}

// print writes Markdown, which reads well enough on a terminal too.
func (r *report) print(w io.Writer) {
	fmt.Fprintf(w, "%s. Median (least–most).\n", r.Machine)
	if len(r.Rates) > 0 {
		r.printRates(w)
	}
	if len(r.Figures) > 0 {
		const row = "| %-58s | %-8s | %-28s |\n"
		fmt.Fprintf(w, "\n"+row+row, "figure", "build", "value", "-", "-", "-")
		for _, f := range r.Figures {
			fmt.Fprintf(w, row, f.Name, f.Build, format(f.Spread)+" "+f.Unit)
		}
	}
}

func (r *report) printRates(w io.Writer) {
	const row = "| %-26s | %-6s | %-8s | %-8s | %-19s | %-20s | %-18s | %4s |\n"
	fmt.Fprintf(w, "\nMillions of messages per second of server CPU:\n\n"+row,
		"work", floor, horizond, baseline, "of the floor", "of the storing floor", "× the baseline", "busy")
	fmt.Fprintf(w, row, "-", "-", "-", "-", "-", "-", "-", "-")
	for _, rate := range r.Rates {
		per := rate.PerCoreSecond
		fmt.Fprintf(w, row, rate.Work, millions(per[floor]), millions(per[horizond]), millions(per[baseline]),
			format(rate.OfFloor), format(rate.OfStoringFloor), format(rate.OfBaseline), fmt.Sprintf("%.0f%%", 100*rate.Busy))
	}
	if r.Rates[0].Against.Verdict == "" {
		return
	}
	const comparison = "| %-26s | %-8s | %-19s | %-12s | %-19s |\n"
	fmt.Fprintf(w, "\n"+comparison+comparison,
		"work", earlier, "× the earlier build", fmt.Sprintf("%.0f%% interval", 100*compare.Confidence), "verdict", "-", "-", "-", "-", "-")
	for _, rate := range r.Rates {
		ratio, interval := rate.Against, ""
		if ratio.High > 0 {
			interval = fmt.Sprintf("%.2f–%.2f", ratio.Low, ratio.High)
		}
		fmt.Fprintf(w, comparison, rate.Work, millions(rate.PerCoreSecond[earlier]), fmt.Sprintf("%.2f", ratio.Median), interval, ratio.Verdict)
	}
}

func millions(s rig.Spread) string {
	if s.Median == 0 {
		return ""
	}
	return strconv.FormatFloat(s.Median/million, 'g', 3, 64)
}

func format(s rig.Spread) string {
	decimals := 0
	for _, below := range []float64{100, 10, 1} {
		if s.Median < below {
			decimals++
		}
	}
	number := func(v float64) string { return strconv.FormatFloat(v, 'f', decimals, 64) }
	switch {
	case s == rig.Spread{}:
		return ""
	case s.Min == s.Max:
		return number(s.Median)
	}
	return fmt.Sprintf("%s (%s–%s)", number(s.Median), number(s.Min), number(s.Max))
}

// draw charts the pipelined rates, on which the others would be invisible.
func (r *report) draw(path string) error {
	var labels []string
	drawn := []string{floor, horizond, baseline}
	values := make([][]float64, len(drawn))
	for _, rate := range r.Rates {
		if rate.PerCoreSecond[horizond].Median < million || rate.OfBaseline.Median == 0 {
			continue
		}
		labels = append(labels, rate.Work)
		for i, name := range drawn {
			value := charts.GetNullValue()
			if s, ran := rate.PerCoreSecond[name]; ran {
				value = s.Median / million
			}
			values[i] = append(values[i], value)
		}
	}
	option := charts.NewBarChartOptionWithData(values)
	option.Theme = charts.GetDefaultTheme().WithSeriesColors([]charts.Color{charts.ParseColor("#9aa5b1"), charts.ParseColor("#1f6feb"), charts.ParseColor("#e3a008")})
	option.Title.Text = "Millions of messages per second of server CPU"
	option.Legend.SeriesNames, option.Legend.Offset = drawn, charts.OffsetRight
	option.CategoryAxis.Labels = labels
	for i := range option.SeriesList {
		option.SeriesList[i].Label.Show = new(true)
		option.SeriesList[i].Label.ValueFormatter = func(v float64) string { return strconv.FormatFloat(v, 'f', 1, 64) }
	}
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: 860, Height: 400})
	if err := painter.BarChart(option); err != nil {
		return err
	}
	svg, err := painter.Bytes()
	if err != nil {
		return err
	}
	return os.WriteFile(path, svg, 0o644)
}
