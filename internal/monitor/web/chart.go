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
	// MeanOf is the length of a step in words, if each value is a mean over it. The legend then shows no value, which
	// would contradict the latest figure beside it.
	MeanOf string `json:"meanOf,omitempty"`
	// Compares gives no series the first one's emphasis, and allows a logarithmic axis.
	Compares bool `json:"-"`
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
	Title       string
	Plot        template.HTML
	JSON        string
	Up, Over    []string // the labels of the axes, from the top and from the left
	Logarithmic bool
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

// extremes returns the lowest and the highest value, which are 0 if there is none.
func (t timeline) extremes() (lowest, highest float64) {
	var values []float64
	for _, s := range t.Series {
		for _, v := range s.Values {
			if v != nil {
				values = append(values, *v)
			}
		}
	}
	if values == nil {
		return 0, 0
	}
	return slices.Min(values), slices.Max(values)
}

func draw(title string, t timeline, over []string) (chart, error) {
	const leastSpread = 10
	lowest, highest := t.extremes()
	c := chart{timeline: t, Title: title, Over: over, Logarithmic: t.Compares && highest > leastSpread*max(lowest, 1)}
	tick, ticks := axisFor(highest)
	if t.Percent {
		tick, ticks = 25, 4
	}
	height, label := func(v float64) float64 { return v }, func(i int) float64 { return float64(i) * tick }
	if c.Logarithmic {
		bottom := math.Floor(math.Log10(max(lowest, 1)))
		height = func(v float64) float64 { return math.Log10(max(v, 1)) - bottom }
		label = func(i int) float64 { return math.Pow10(int(bottom) + i) }
		tick, ticks = 1, int(height(highest))+1
	}
	for i := ticks; i >= 0; i-- {
		c.Up = append(c.Up, compact(label(i)))
	}
	data := make([][]float64, len(t.Series))
	for i, s := range t.Series {
		for _, v := range s.Values {
			if v == nil {
				data[i] = append(data[i], charts.GetNullValue())
			} else {
				data[i] = append(data[i], height(*v))
			}
		}
	}
	svg, err := plot(data, float64(ticks)*tick, t)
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

func plot(data [][]float64, top float64, t timeline) ([]byte, error) {
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: plotWidth, Height: plotHeight})
	if t.Band {
		shade(painter, data[1], data[2], top, true)
		data = data[:1]
	} else if !t.Compares {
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
