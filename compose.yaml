# horizond with NATS, Prometheus and Grafana. Only the Gnutella port is open to
# other machines.
name: horizond

services:
  horizond:
    build: .
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    init: true # as process 1 it could not end by a signal, so a crash would exit with 2
    ulimits: {core: 0}
    environment:
      HORIZOND_NATS: nats://nats:4222
      HORIZOND_NAME: compose
      HORIZOND_SEEDS: # taken from the shell, if it is set there
    ports:
      - "6346:6346"
      - "6346:6346/udp"
      - "127.0.0.1:8346:8346"
    volumes:
      - horizond:/data
    tmpfs: [/tmp]
    depends_on: [nats]

  nats:
    image: nats:2.11
    restart: unless-stopped
    command: [--jetstream, --store_dir, /data]
    ports:
      - "127.0.0.1:4222:4222"
    volumes:
      - nats:/data

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command: [--config.file=/etc/prometheus/compose.yml, --storage.tsdb.path=/prometheus]
    ports:
      - "127.0.0.1:9090:9090"
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      PROMETHEUS_URL: http://prometheus:9090
    ports:
      - "127.0.0.1:3000:3000"
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/var/lib/grafana/dashboards:ro
    depends_on: [prometheus]

volumes:
  horizond:
  nats:
  prometheus:
  grafana:
