package main

import (
	"bytes"
	"os"
	"testing"
)

func TestTheDeployedDashboardIsTheGeneratedOne(t *testing.T) {
	want, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile("../../../../deploy/grafana/dashboards/horizond.json")
	if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
		t.Errorf("the file differs (%v); run `go generate ./internal/monitor/metrics/grafana`", err)
	}
}
