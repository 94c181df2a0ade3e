package main

import (
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/bargauge"
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

var source = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// query is PromQL in which SERVER and NETWORK stand for the reader's choices.
type query struct{ expr, legend string }

var selectors = strings.NewReplacer("SERVER", `instance="$instance"`, "NETWORK", `instance="$instance", network="$network"`)

func targets(queries []query, instant bool) (all []cog.Builder[variants.Dataquery]) {
	for i, q := range queries {
		target := prometheus.NewDataqueryBuilder().RefId(string(rune('A' + i))).Expr(selectors.Replace(q.expr)).LegendFormat(q.legend)
		if instant {
			target.Instant()
		}
		all = append(all, target)
	}
	return all
}

func lastValue() cog.Builder[common.ReduceDataOptions] {
	return common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"})
}

func fixed(colour string) cog.Builder[dashboard.FieldColor] {
	return dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(colour)
}

// figure shows present values. width is in 24ths of the page.
func figure(title string, width uint32, unit string, queries ...query) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Span(width).Height(4).Datasource(source).Targets(targets(queries, true)).
		Unit(unit).ColorScheme(fixed("blue")).GraphMode(common.BigValueGraphModeNone).ReduceOptions(lastValue())
}

// labels shows the legends of the series that exist, not their values.
func labels(title string, width uint32, q query) *stat.PanelBuilder {
	return figure(title, width, "none", q).TextMode(common.BigValueTextModeName)
}

func graph(title string, width uint32, unit string, queries ...query) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Span(width).Height(8).Datasource(source).Targets(targets(queries, false)).
		Unit(unit).Min(0).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
}

// band draws the series "low" and "high" of a graph as a shaded range.
func band(g *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	noLine := dashboard.DynamicConfigValue{Id: "custom.lineWidth", Value: 0}
	return g.ColorScheme(fixed("blue")).
		OverrideByName("low", []dashboard.DynamicConfigValue{noLine}).
		OverrideByName("high", []dashboard.DynamicConfigValue{noLine, {Id: "custom.fillBelowTo", Value: "low"}, {Id: "custom.fillOpacity", Value: 20}})
}

func logarithmic(g *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	return g.Min(1).ScaleDistribution(common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(10))
}

func stacked(g *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	return g.FillOpacity(40).Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal))
}

func bars(title string, width uint32, q query) *bargauge.PanelBuilder {
	return bargauge.NewPanelBuilder().Title(title).Span(width).Height(8).Datasource(source).Targets(targets([]query{q}, true)).
		Unit("locale").Min(0).ColorScheme(fixed("blue")).ReduceOptions(lastValue()).
		Orientation(common.VizOrientationHorizontal).DisplayMode(common.BarGaugeDisplayModeBasic)
}
