package web

import (
	"bytes"
	"encoding/json"
	"html/template"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/go-analyze/charts"
)

// The page stretches a plot to fit, so its size only sets the precision.
const plotWidth, plotHeight = 1200, 400

// timeline holds series over equal steps. The page's script reads it too, to
// show the values under the pointer.
type timeline struct {
	Start  time.Time `json:"start"`
	Step   float64   `json:"step"` // seconds
	Series []series  `json:"series"`
}

type series struct {
	Name string `json:"name"`
	// Values are nil where nothing was recorded.
	Values []*float64 `json:"values"`
}

// Latest returns the last value, or nil if there is none.
func (s series) Latest() *float64 {
	for _, v := range slices.Backward(s.Values) {
		if v != nil {
			return v
		}
	}
	return nil
}

// chart is a drawn timeline. Its labels are HTML, which stays legible at any width.
type chart struct {
	timeline
	Title    string
	Plot     template.HTML
	JSON     string
	Up, Over []string // the labels of the axes, from the top and from the left
}

// The plot is drawn in the stand-in colours rgb(0,0,N), and then given the
// style sheet's, which follow the reader's light or dark scheme.
var (
	standIn = regexp.MustCompile(`rgb\(0,0,(\d)\)`)
	palette = charts.MakeTheme(charts.ThemeOption{
		BackgroundColor: charts.ColorTransparent,
		SeriesColors:    []charts.Color{colour(0), colour(1), colour(2), colour(3)},
	})
)

func colour(series int) charts.Color { return charts.ColorRGB(0, 0, uint8(1+series%4)) }

func draw(title string, t timeline, over []string) (chart, error) {
	data, highest := make([][]float64, len(t.Series)), 0.0
	for i, s := range t.Series {
		for _, v := range s.Values {
			if v == nil {
				data[i] = append(data[i], charts.GetNullValue())
			} else {
				data[i], highest = append(data[i], *v), max(highest, *v)
			}
		}
	}
	tick, ticks := axisFor(highest)
	c := chart{timeline: t, Title: title, Over: over}
	for i := ticks; i >= 0; i-- {
		c.Up = append(c.Up, compact(float64(i)*tick))
	}
	svg, err := plot(data, float64(ticks)*tick)
	if err != nil {
		return chart{}, err
	}
	values, err := json.Marshal(t)
	c.Plot, c.JSON = template.HTML(svg), string(values) // a plot holds numbers only
	return c, err
}

// axisFor returns up to five round steps that reach above highest.
func axisFor(highest float64) (tick float64, ticks int) {
	highest = max(highest, 2)
	for power := 1.0; ; power *= 10 {
		for _, tick := range []float64{power, 2 * power, 5 * power} {
			if ticks := math.Floor(highest/tick) + 1; ticks <= 5 {
				return tick, int(ticks)
			}
		}
	}
}

func plot(data [][]float64, top float64) ([]byte, error) {
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: plotWidth, Height: plotHeight})
	shade(painter, data[0], top)
	option := charts.NewLineChartOptionWithData(data)
	option.Theme, option.Padding = palette, charts.Box{IsSet: true}
	option.Symbol.Shape = charts.SymbolNone
	option.Legend.Show = new(false)
	option.XAxis.Show, option.XAxis.BoundaryGap = new(false), new(false)
	option.YAxis[0] = charts.YAxisOption{Show: new(false), Min: new(0.0), Max: &top}
	if err := painter.LineChart(option); err != nil {
		return nil, err
	}
	svg, err := painter.Bytes()
	svg = bytes.Replace(svg, []byte("<svg "), []byte(`<svg preserveAspectRatio="none" aria-hidden="true" `), 1)
	return standIn.ReplaceAll(svg, []byte("var(--series-$1)")), err
}

// shade fills the area under each unbroken run. The library's own fill spills across gaps.
func shade(painter *charts.Painter, values []float64, top float64) {
	var run []charts.Point
	for i, v := range append(slices.Clip(values), charts.GetNullValue()) {
		if v != charts.GetNullValue() {
			run = append(run, charts.Point{X: i * plotWidth / (len(values) - 1), Y: plotHeight - int(v/top*plotHeight)})
			continue
		}
		if len(run) > 1 {
			painter.FillArea(append(run, charts.Point{X: run[len(run)-1].X, Y: plotHeight}, charts.Point{X: run[0].X, Y: plotHeight}), colour(0))
		}
		run = nil
	}
}
