# prometheus.yml, for the network of compose.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: horizond
    static_configs:
      - targets: ["horizond:8346"]
