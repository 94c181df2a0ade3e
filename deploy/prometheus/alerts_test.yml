# promtool test rules deploy/prometheus/alerts_test.yml
#
# In each case instance a has the fault, and b something that looks like it.
rule_files:
  - alerts.yml

tests:
  - name: a restart is no outage
    interval: 1m
    input_series:
      - series: 'up{job="horizond", instance="a"}'
        values: 1x4 0x10
      - series: 'up{job="horizond", instance="b"}'
        values: 1x8 0x2 1x3
    alert_rule_test:
      - {eval_time: 8m, alertname: HorizondDown}
      - eval_time: 11m
        alertname: HorizondDown
        exp_alerts:
          - exp_labels: {severity: critical, job: horizond, instance: a}
            exp_annotations:
              summary: a does not answer
              description: Check that horizond runs, and that its --http address can be reached.

  - name: a wide range is no halving of the size
    interval: 5m
    input_series:
      - series: 'horizond_network_nodes{instance="a", network="dht"}'
        values: 1000x288 400x12
      - series: 'horizond_network_nodes_high{instance="a", network="dht"}'
        values: 1050x288 420x12
      - series: 'horizond_network_nodes{instance="b", network="dht"}'
        values: 1000x288 400x12
      - series: 'horizond_network_nodes_high{instance="b", network="dht"}'
        values: 1050x288 900x12
    alert_rule_test:
      - {eval_time: 1460m, alertname: HorizondSizeHalved}
      - eval_time: 1490m
        alertname: HorizondSizeHalved
        exp_alerts:
          - exp_labels: {severity: warning, network: dht, instance: a}
            exp_annotations:
              summary: The size of dht has halved, as a measures it
              description: It is below half its mean of 24 hours. The warnings on the server's page tell whether the crawl is at fault.

  - name: a long interval is not stale, but no size at all is
    interval: 1m
    input_series:
      - series: 'horizond_network_size_timestamp_seconds{instance="a", network="dht"}'
        values: 60x70
      - series: 'horizond_crawl_interval_seconds{instance="a", network="dht"}'
        values: 900x70
      - series: 'horizond_network_size_timestamp_seconds{instance="b", network="dht"}'
        values: 60x70
      - series: 'horizond_crawl_interval_seconds{instance="b", network="dht"}'
        values: 3600x70
      - series: 'horizond_crawl_interval_seconds{instance="c", network="dht"}'
        values: 900x70
      - series: 'process_start_time_seconds{instance="c"}'
        values: 0x70
    alert_rule_test:
      - {eval_time: 50m, alertname: HorizondSizeStale}
      - eval_time: 60m
        alertname: HorizondSizeStale
        exp_alerts:
          - exp_labels: {severity: warning, network: dht, instance: a}
            exp_annotations:
              summary: a has no fresh size of dht
              description: No crawl has succeeded for three intervals. The server's page and its log name the cause.
          - exp_labels: {severity: warning, network: dht, instance: c}
            exp_annotations:
              summary: c has no fresh size of dht
              description: No crawl has succeeded for three intervals. The server's page and its log name the cause.

  - name: links that come back are no fault
    interval: 1m
    input_series:
      - series: 'horizond_links{instance="a"}'
        values: 32x4 0x10
      - series: 'horizond_links{instance="b"}'
        values: 32x8 0x2 1x3
      - series: 'horizond_links{instance="c"}'
        values: 0x15
      - series: 'horizond_crawl_interval_seconds{instance="c", network="dht"}'
        values: 900x15
    alert_rule_test:
      - {eval_time: 8m, alertname: HorizondNoLinks}
      - eval_time: 11m
        alertname: HorizondNoLinks
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: a has no links
              description: It sees nothing of the network. Check its connectivity, and give it fresh --seeds.

  - name: neither a smaller fall nor the end of a spike is a halving
    interval: 1m
    input_series:
      - series: 'horizond_horizon_peers{field="sharing", instance="a"}'
        values: 1000x360 400x30
      - series: 'horizond_horizon_peers{field="sharing", instance="b"}'
        values: 1000x355 9000x4 600x30
    alert_rule_test:
      - {eval_time: 370m, alertname: HorizondHorizonHalved}
      - eval_time: 380m
        alertname: HorizondHorizonHalved
        exp_alerts:
          - exp_labels: {severity: warning, field: sharing, instance: a}
            exp_annotations:
              summary: The horizon of a has halved, to 400
              description: It is below half its mean of six hours. If horizond_links fell too, the cause is local.

  - name: a short flood is no saturation
    interval: 1m
    input_series:
      - series: 'horizond_saturated{instance="a"}'
        values: 0x4 1x15
      - series: 'horizond_saturated{instance="b"}'
        values: 0x10 1x9
    alert_rule_test:
      - {eval_time: 12m, alertname: HorizondSaturated}
      - eval_time: 16m
        alertname: HorizondSaturated
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a counts too few peers
              description: A limit keeps peers out of its cache. See horizond_drops_total, or raise --max-peers.

  - name: one failed save is no full disk
    interval: 1m
    input_series:
      - series: 'horizond_storage_failing{file="history", instance="a"}'
        values: 0x4 1x15
      - series: 'horizond_storage_failing{file="peers", instance="b"}'
        values: 0x13 1x3 0x2
    alert_rule_test:
      - {eval_time: 12m, alertname: HorizondCannotSave}
      - eval_time: 16m
        alertname: HorizondCannotSave
        exp_alerts:
          - exp_labels: {severity: warning, file: history, instance: a}
            exp_annotations:
              summary: a cannot save its history
              description: It goes on serving. Its log names the cause, which is often a full disk.

  - name: a restart of NATS is no loss of it
    interval: 1m
    input_series:
      - series: 'horizond_fleet_connected{instance="a"}'
        values: 1x4 0x10
      - series: 'horizond_fleet_connected{instance="b"}'
        values: 1x8 0x2 1x3
    alert_rule_test:
      - {eval_time: 8m, alertname: HorizondNATSLost}
      - eval_time: 11m
        alertname: HorizondNATSLost
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a cannot reach NATS
              description: It goes on measuring, but is missing from its fleet. Its log names the cause.

  - name: an outage that the next try outlasts raises no alarm
    interval: 1m
    input_series:
      - series: 'horizond_crawl_outage{instance="a", network="dht"}'
        values: 0x4 1x15
      - series: 'horizond_crawl_outage{instance="b", network="dht"}'
        values: 0x13 1x3 0x2
    alert_rule_test:
      - {eval_time: 12m, alertname: HorizondCrawlOutage}
      - eval_time: 16m
        alertname: HorizondCrawlOutage
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, network: dht}
            exp_annotations:
              summary: a lost dht
              description: Nodes that had answered all fell silent. Check the machine's uplink and firewall.

  - name: restarts do not make an old size young
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="horizond", instance="a"}'
        values: 0+60x60
      - series: 'horizond_crawl_interval_seconds{job="horizond", instance="a", network="dht"}'
        values: 900x60
      - series: 'horizond_network_size_timestamp_seconds{job="horizond", instance="a", network="dht"}'
        values: 0x60
    alert_rule_test:
      - {eval_time: 50m, alertname: HorizondSizeStale}
      - eval_time: 58m
        alertname: HorizondSizeStale
        exp_alerts:
          - exp_labels: {severity: warning, job: horizond, instance: a, network: dht}
            exp_annotations:
              summary: a has no fresh size of dht
              description: No crawl has succeeded for three intervals. The server's page and its log name the cause.
