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

      - alert: HorizondNoLinks
        expr: horizond_links == 0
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
