package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// A container that shares another's network loses it when that one restarts.
func TestComposeServicesHaveTheirOwnNetworks(t *testing.T) {
	command := []string{"docker-compose"}
	if _, err := exec.LookPath(command[0]); err != nil {
		command = []string{"docker", "compose"}
	}
	compose := func(args ...string) *exec.Cmd {
		return exec.CommandContext(t.Context(), command[0], append(command[1:], args...)...)
	}
	if compose("version").Run() != nil {
		t.Skip("Docker Compose is not installed")
	}
	out, err := compose("--file", "../../compose.yaml", "config", "--format", "json").Output()
	var config struct {
		Services map[string]struct {
			NetworkMode string `json:"network_mode"`
			Command     []string
		}
	}
	if err != nil || json.Unmarshal(out, &config) != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for name, service := range config.Services {
		if service.NetworkMode != "" {
			t.Errorf("%s has the network of %s", name, service.NetworkMode)
		}
	}
	expectText(t, strings.Join(config.Services["prometheus"].Command, " "), "/etc/prometheus/compose.yml")
}

func TestComposeScrapesAsPrometheusDoesElsewhere(t *testing.T) {
	plain, _ := os.ReadFile("../../deploy/prometheus/prometheus.yml")
	composed, _ := os.ReadFile("../../deploy/prometheus/compose.yml")
	expectText(t, string(composed), `"horizond:8346"`, strings.ReplaceAll(string(plain), "127.0.0.1", "horizond"))
}
