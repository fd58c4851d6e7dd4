# Kafka, jumpwatch, a simulated feed, Prometheus, Alertmanager and Grafana, on this machine's loopback:
#   JUMPWATCH_TOKEN=$(openssl rand -hex 16) docker compose -f deploy/compose.yaml up --build
name: jumpwatch

x-jumpwatch: &jumpwatch
  # No image name: Compose then gives each service its own, and two builds never race for one tag.
  build: {context: .., dockerfile: deploy/Dockerfile}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on: [kafka]

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    restart: unless-stopped

  jumpwatch:
    <<: *jumpwatch
    # Leave out --kafka-mode once the feed is real: simulated alerts page nobody.
    command: [run, --kafka, "kafka:9092", --kafka-mode, simulated, --store, /data, --host, 0.0.0.0, --token-file, /run/secrets/jumpwatch_token]
    ports: ["127.0.0.1:8080:8080"]
    secrets: [jumpwatch_token]
    volumes: ["store:/data"]
    stop_grace_period: 30s
    restart: unless-stopped

  # A month of history at full speed, then a minute every two seconds. Replace it with your own producer.
  feed:
    <<: *jumpwatch
    entrypoint: [sh, -ec]
    command:
      - >-
        jumpwatch simulate --tickers 50 --days 60 --seed 1 --jump-rate 0.5 --cojump-rate 0.5 --out feed.parquet;
        exec jumpwatch publish feed.parquet --kafka kafka:9092 --speed 30 --from 2025-02-03
    healthcheck: {disable: true}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    secrets: [jumpwatch_token]
    volumes: ["./prometheus:/etc/prometheus:ro"]
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./grafana:/etc/grafana/provisioning:ro"]
    restart: unless-stopped

secrets:
  jumpwatch_token: {environment: JUMPWATCH_TOKEN}

volumes:
  kafka:
  store:
