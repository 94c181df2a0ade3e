// Command grafana writes the dashboard for Grafana to the file that it is given.
package main

//go:generate go run . ../../../../deploy/grafana/dashboards/horizond.json

import (
	"encoding/json"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: grafana FILE")
	}
	text, err := generate()
	if err == nil {
		err = os.WriteFile(os.Args[1], text, 0o666)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// generate fails if the dashboard breaks the SDK's schema.
func generate() ([]byte, error) {
	//nolint:staticcheck // file provisioning in Grafana 10 and 11 takes only this schema
	builder := dashboard.NewDashboardBuilder("horizond").
		Uid("horizond").Tags([]string{"p2p"}).Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Refresh("30s").Time("now-24h", "now").
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus")).
		WithVariable(labelValues("instance", "Server", "label_values(horizond_build_info, instance)")).
		WithVariable(labelValues("network", "Network", `label_values(horizond_crawl_interval_seconds{instance="$instance"}, network)`))
	for _, r := range rows {
		builder.WithRow(dashboard.NewRowBuilder(r.title))
		for _, panel := range r.panels {
			builder.WithPanel(panel)
		}
	}
	built, err := builder.Build()
	if err != nil {
		return nil, err
	}
	for i, item := range built.Panels { // links to a panel name its id
		if item.RowPanel != nil {
			item.RowPanel.Id = uint32(i + 1)
		} else {
			item.Panel.Id = new(uint32(i + 1))
		}
	}
	text, err := json.MarshalIndent(built, "", " ")
	return append(text, '\n'), err
}

func labelValues(name, label, query string) cog.Builder[dashboard.VariableModel] {
	return dashboard.NewQueryVariableBuilder(name).Label(label).Datasource(source).
		Query(dashboard.StringOrMap{String: &query}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
}
