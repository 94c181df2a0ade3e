groups:
  - name: horizond
    rules:
      - alert: HorizondDown
        expr: up{job="horizond"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: Check that horizond runs, and that its --http address can be reached.

      # By the upper end of the range where there is one, so that a rough size raises no false alarm.
      - alert: HorizondSizeHalved
        expr: (horizond_network_nodes_high or horizond_network_nodes) < avg_over_time(horizond_network_nodes[24h]) / 2
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "The size of {{ $labels.network }} has halved, as {{ $labels.instance }} measures it"
          description: It is below half its mean of 24 hours. The warnings on the server's page tell whether the crawl is at fault.

      # A network that has never had a size is as old as the process.
      - alert: HorizondSizeStale
        expr: (horizond_network_size_timestamp_seconds or 0 * horizond_crawl_interval_seconds + on (job, instance) group_left process_start_time_seconds) + 3 * horizond_crawl_interval_seconds < time()
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has no fresh size of {{ $labels.network }}"
          description: No crawl has succeeded for three intervals. The server's page and its log name the cause.

      # The server tries again within minutes, so a short loss of the uplink passes without an alarm.
      - alert: HorizondCrawlOutage
        expr: horizond_crawl_outage == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} lost {{ $labels.network }}"
          description: Nodes that had answered all fell silent. Check the machine's uplink and firewall.

      # A server that only watches other networks needs no links.
      - alert: HorizondNoLinks
        expr: (horizond_links unless on (job, instance) (horizond_crawl_interval_seconds unless on (job, instance) horizond_crawl_interval_seconds{network="gnutella"})) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has no links"
          description: It sees nothing of the network. Check its connectivity, and give it fresh --seeds.

      # Against the mean, not the peak: one link that comes and goes moves the horizon a lot.
      - alert: HorizondHorizonHalved
        expr: horizond_horizon_peers{field="sharing"} < avg_over_time(horizond_horizon_peers{field="sharing"}[6h]) / 2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The horizon of {{ $labels.instance }} has halved, to {{ $value }}"
          description: It is below half its mean of six hours. If horizond_links fell too, the cause is local.

      - alert: HorizondSaturated
        expr: horizond_saturated == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} counts too few peers"
          description: A limit keeps peers out of its cache. See horizond_drops_total, or raise --max-peers.

      - alert: HorizondCannotSave
        expr: horizond_storage_failing == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot save its {{ $labels.file }}"
          description: It goes on serving. Its log names the cause, which is often a full disk.

      - alert: HorizondNATSLost
        expr: horizond_fleet_connected == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach NATS"
          description: It goes on measuring, but is missing from its fleet. Its log names the cause.
