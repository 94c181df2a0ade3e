apiVersion: 1

providers:
  - name: horizond
    type: file
    options:
      path: /var/lib/grafana/dashboards
