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

const loneWidth = 12

// timeline holds series over equal steps. The page's script reads it too, to
// show the values under the pointer.
type timeline struct {
	Start time.Time `json:"start"`
	Step  float64   `json:"step"` // seconds
	// Labels name the steps of an axis that is not one of dates.
	Labels []string `json:"labels,omitempty"`
	Series []series `json:"series"`
	// Band draws the second and third series as a range around the first.
	Band bool `json:"-"`
	// Percent ends the axis at 100.
	Percent bool `json:"-"`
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
		SeriesColors:    []charts.Color{colour(0), colour(1), colour(2), colour(3), colour(4), colour(5)},
	})
)

// maxSeries is the number of colours.
const maxSeries = 6

func colour(series int) charts.Color { return charts.ColorRGB(0, 0, uint8(1+series%maxSeries)) }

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
	if t.Percent {
		tick, ticks = 25, 4
	}
	c := chart{timeline: t, Title: title, Over: over}
	for i := ticks; i >= 0; i-- {
		c.Up = append(c.Up, compact(float64(i)*tick))
	}
	svg, err := plot(data, float64(ticks)*tick, t.Band)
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

func plot(data [][]float64, top float64, band bool) ([]byte, error) {
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: plotWidth, Height: plotHeight})
	if band {
		shade(painter, data[1], data[2], top, true)
		data = data[:1]
	} else {
		shade(painter, make([]float64, len(data[0])), data[0], top, false)
	}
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

// shade fills the area from low to high along each unbroken run. The library's
// own fill spills across gaps. If open is set, a missing high reaches to the top.
func shade(painter *charts.Painter, low, high []float64, top float64, open bool) {
	null := charts.GetNullValue()
	point := func(i int, v float64) charts.Point {
		return charts.Point{X: i * plotWidth / (len(low) - 1), Y: plotHeight - int(min(v, top)/top*plotHeight)}
	}
	var upper, lower []charts.Point
	for i := 0; i <= len(low); i++ {
		if i < len(low) && low[i] != null && (open || high[i] != null) {
			upper, lower = append(upper, point(i, high[i])), append(lower, point(i, low[i]))
			continue
		}
		if len(upper) == 1 && open { // a lone range still gets a width
			upper = append([]charts.Point{{X: max(upper[0].X-loneWidth, 0), Y: upper[0].Y}}, upper...)
			lower = append([]charts.Point{{X: upper[0].X, Y: lower[0].Y}}, lower...)
		}
		if len(upper) > 1 {
			slices.Reverse(lower)
			painter.FillArea(append(upper, lower...), colour(0))
		}
		upper, lower = nil, nil
	}
}
