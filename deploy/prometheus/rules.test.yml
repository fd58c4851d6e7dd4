# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a live co-jump fires once for two desks, and ends
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_info{job="jumpwatch", instance="b", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_last_cojump_timestamp_seconds{job="jumpwatch", instance="a", scope="market", direction="up"}'
        values: _x5 300x15
      - series: 'jumpwatch_last_cojump_timestamp_seconds{job="jumpwatch", instance="b", scope="market", direction="up"}'
        values: _x5 300x15
    alert_rule_test:
      - eval_time: 4m
        alertname: JumpwatchCoJump
        exp_alerts: []
      - eval_time: 6m
        alertname: JumpwatchCoJump
        exp_alerts:
          - exp_labels: {job: jumpwatch, mode: live, scope: market, direction: up, severity: critical}
            exp_annotations: {summary: "Co-jump up: market"}
      - eval_time: 11m
        alertname: JumpwatchCoJump
        exp_alerts: []

  - name: an early co-jump fires at once, and its confirmation finds the alert still up
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_last_early_cojump_timestamp_seconds{job="jumpwatch", instance="a", scope="market", direction="down"}'
        values: _x5 300x15
      - series: 'jumpwatch_last_cojump_timestamp_seconds{job="jumpwatch", instance="a", scope="market", direction="down"}'
        values: _x11 600x9
    promql_expr_test:
      # One series, up in each of the ten minutes from the early alert on.
      - expr: count_over_time(ALERTS{alertname="JumpwatchCoJump"}[9m30s])
        eval_time: 14m
        exp_samples:
          - labels: '{alertname="JumpwatchCoJump", alertstate="firing", job="jumpwatch", mode="live", scope="market", direction="down", severity="critical"}'
            value: 10
    alert_rule_test:
      - eval_time: 4m
        alertname: JumpwatchCoJump
        exp_alerts: []
      - eval_time: 16m
        alertname: JumpwatchCoJump
        exp_alerts: []

  - name: a desk that only reads a store pages nobody
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="stored"}'
        values: 1x10
      - series: 'jumpwatch_early_cojumps_total{job="jumpwatch", instance="a", scope="market", direction="up"}'
        values: 0x4 1x5
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchCoJump
        exp_alerts: []

  - name: the market's run and a halt fire for five minutes, and a ticker's run does not
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_last_major_move_timestamp_seconds{job="jumpwatch", instance="a", kind="run", scope="market", direction="down"}'
        values: _x5 300x15
      - series: 'jumpwatch_last_major_move_timestamp_seconds{job="jumpwatch", instance="a", kind="run", scope="ticker", direction="up"}'
        values: _x5 300x15
      - series: 'jumpwatch_last_major_move_timestamp_seconds{job="jumpwatch", instance="a", kind="halt", scope="ticker", direction="none"}'
        values: _x5 300x15
    alert_rule_test:
      - eval_time: 6m
        alertname: JumpwatchMarketMove
        exp_alerts:
          - exp_labels: {job: jumpwatch, mode: live, scope: market, direction: down, severity: warning}
            exp_annotations: {summary: "A major move down: market"}
      - eval_time: 6m
        alertname: JumpwatchHalt
        exp_alerts:
          - exp_labels: {job: jumpwatch, mode: live, scope: ticker, severity: warning}
            exp_annotations: {summary: "Trading has stopped (ticker); the dashboard says where"}
      - eval_time: 11m
        alertname: JumpwatchMarketMove
        exp_alerts: []

  - name: a gap of the market fires for five minutes
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_last_market_gap_timestamp_seconds{job="jumpwatch", instance="a", scope="market", direction="down"}'
        values: _x5 300x15
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchMarketGap
        exp_alerts:
          - exp_labels: {job: jumpwatch, mode: live, direction: down, severity: warning}
            exp_annotations: {summary: "The market opened with a gap down"}
      - eval_time: 11m
        alertname: JumpwatchMarketGap
        exp_alerts: []

  - name: a long backfill pages nobody, and a lost connection pages once
    interval: 1m
    input_series:
      - series: 'jumpwatch_feed_state{job="jumpwatch", instance="a", feed="alpaca", state="backfilling"}'
        values: 1x9 0x20
      - series: 'jumpwatch_feed_state{job="jumpwatch", instance="a", feed="alpaca", state="live"}'
        values: 0x9 1x4 0x15
      - series: 'jumpwatch_feed_state{job="jumpwatch", instance="a", feed="alpaca", state="reconnecting"}'
        values: 0x14 1x15
      - series: 'jumpwatch_ready{job="jumpwatch", instance="a"}'
        values: 0x9 1x4 0x15
      - series: 'jumpwatch_feed_stale{job="jumpwatch", instance="a"}'
        values: 1x9 0x7 1x12
      - series: 'jumpwatch_market_open{job="jumpwatch", instance="a"}'
        values: 1x30
    promql_expr_test:
      - expr: count by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30m]))
        eval_time: 29m
        exp_samples:
          - {labels: '{alertname="JumpwatchFeedDown"}', value: 1}
    alert_rule_test:
      - eval_time: 16m
        alertname: JumpwatchFeedDown
        exp_alerts: []
      - eval_time: 17m
        alertname: JumpwatchFeedDown
        exp_alerts:
          - exp_labels: {job: jumpwatch, feed: alpaca, severity: critical}
            exp_annotations: {summary: "There is no connection to alpaca; /readyz says why"}

  - name: withdrawals count as a share of the early alerts, and refused tickers are named
    interval: 1m
    input_series:
      - series: 'jumpwatch_early_jumps_total{job="jumpwatch", instance="a", severity="low", direction="up"}'
        values: 0+10x60
      - series: 'jumpwatch_withdrawals_total{job="jumpwatch", instance="a"}'
        values: 0+1x29 30+5x30
      - series: 'jumpwatch_feed_refused_tickers{job="jumpwatch", instance="a"}'
        values: 2x60
    alert_rule_test:
      - eval_time: 30m
        alertname: JumpwatchBadPrints
        exp_alerts: []
      - eval_time: 55m
        alertname: JumpwatchBadPrints
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: "Over a quarter of early alerts are withdrawn; the feed may be sending bad prints"}
      - eval_time: 1m
        alertname: JumpwatchTickersRefused
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: "The vendor refuses 2 of the tickers; the dashboard names them"}

  - name: a backfilled co-jump does not fire
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="live"}'
        values: 1x20
      - series: 'jumpwatch_last_cojump_timestamp_seconds{job="jumpwatch", instance="a", scope="market", direction="up"}'
        values: _x5 -86400x15
      - series: 'jumpwatch_cojumps_total{job="jumpwatch", instance="a", method="live", scope="market", direction="up"}'
        values: 0x4 1x15
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchCoJump
        exp_alerts: []

  - name: a replayed co-jump is marked, and BLT does not repeat it
    interval: 1m
    input_series:
      - series: 'jumpwatch_info{job="jumpwatch", instance="a", mode="replay"}'
        values: 1x20
      - series: 'jumpwatch_cojumps_total{job="jumpwatch", instance="a", method="live", scope="market", direction="up"}'
        values: 0x4 1x15
      - series: 'jumpwatch_cojumps_total{job="jumpwatch", instance="a", method="blt", scope="market", direction="up"}'
        values: 0x14 1x5
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchCoJump
        exp_alerts:
          - exp_labels: {job: jumpwatch, mode: replay, scope: market, direction: up, severity: critical}
            exp_annotations: {summary: "Co-jump up: market"}
      - eval_time: 15m
        alertname: JumpwatchCoJump
        exp_alerts: []

  - name: a stale feed fires in trading hours only, and not for an idle standby
    interval: 1m
    input_series:
      - series: 'jumpwatch_feed_stale{job="jumpwatch", instance="a"}'
        values: 0x4 1x15
      - series: 'jumpwatch_feed_stale{job="jumpwatch", instance="standby"}'
        values: 1x20
      - series: 'jumpwatch_market_open{job="jumpwatch", instance="a"}'
        values: 1x9 0x10
    alert_rule_test:
      - eval_time: 4m
        alertname: JumpwatchFeedStale
        exp_alerts: []
      - eval_time: 7m
        alertname: JumpwatchFeedStale
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: critical}
            exp_annotations: {summary: "The market is open, and no current bars are coming in"}
      - eval_time: 12m
        alertname: JumpwatchFeedStale
        exp_alerts: []

  - name: blind for another reason than a stale feed
    interval: 1m
    input_series:
      - series: 'jumpwatch_blind{job="jumpwatch", instance="a", reason="stale"}'
        values: 1x10
      - series: 'jumpwatch_blind{job="jumpwatch", instance="a", reason="set_aside"}'
        values: 0x4 1x5
    alert_rule_test:
      - eval_time: 4m
        alertname: JumpwatchBlind
        exp_alerts: []
      - eval_time: 7m
        alertname: JumpwatchBlind
        exp_alerts:
          - exp_labels: {job: jumpwatch, reason: set_aside, severity: critical}
            exp_annotations: {summary: "Alerts may be missing (set_aside); the dashboard's banner says why"}

  - name: behind only while bars come in
    interval: 1m
    input_series:
      - series: 'jumpwatch_behind_seconds{job="jumpwatch", instance="a"}'
        values: 600x20
      - series: 'jumpwatch_bars_total{job="jumpwatch", instance="a", outcome="used"}'
        values: 0+100x10 1000x10
    alert_rule_test:
      - eval_time: 3m
        alertname: JumpwatchBehind
        exp_alerts: []
      - eval_time: 8m
        alertname: JumpwatchBehind
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: "Bars come in, but they are 10m 0s of trading behind the market"}
      - eval_time: 15m
        alertname: JumpwatchBehind
        exp_alerts: []

  - name: rejects count as a share of the bars
    interval: 1m
    input_series:
      - series: 'jumpwatch_bars_total{job="jumpwatch", instance="a", outcome="used"}'
        values: 0+1000x30
      - series: 'jumpwatch_rejected_total{job="jumpwatch", instance="a"}'
        values: 0+2x14 30+100x15
    alert_rule_test:
      - eval_time: 12m
        alertname: JumpwatchRejects
        exp_alerts: []
      - eval_time: 20m
        alertname: JumpwatchRejects
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: "Over 1% of records are rejected; the rejected table gives the reasons"}

  - name: Kafka lag must last, and a loss fires at once
    interval: 1m
    input_series:
      - series: 'jumpwatch_kafka_lag_messages{job="jumpwatch", instance="a", role="tickers", partition="3"}'
        values: 50000 0x4 50000x10
      - series: 'jumpwatch_kafka_lost_messages_total{job="jumpwatch", instance="a"}'
        values: 0x4 7x10
      - series: 'jumpwatch_kafka_misplaced_bars_total{job="jumpwatch", instance="a"}'
        values: 0x4 30+30x10
      - series: 'jumpwatch_kafka_connected{job="jumpwatch", instance="a", role="market"}'
        values: 1x20
      - series: 'jumpwatch_kafka_connected{job="jumpwatch", instance="b", role="forecasts"}'
        values: 1x4 stale
    alert_rule_test:
      - eval_time: 12m
        alertname: JumpwatchNoForecastsRole
        exp_alerts: []
      - eval_time: 16m
        alertname: JumpwatchNoForecastsRole
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: No process makes forecasts. Start one with --role forecasts}
      - eval_time: 4m
        alertname: JumpwatchKafkaBarsMisplaced
        exp_alerts: []
      - eval_time: 5m
        alertname: JumpwatchKafkaBarsMisplaced
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: critical}
            exp_annotations:
              summary: Bars are refused because their tickers come in a second partition
              description: Have every producer key by symbol with one partitioner, or route them with --input-topic.
      - eval_time: 7m
        alertname: JumpwatchKafkaLag
        exp_alerts: []
      - eval_time: 12m
        alertname: JumpwatchKafkaLag
        exp_alerts:
          - exp_labels: {job: jumpwatch, role: tickers, severity: warning}
            exp_annotations: {summary: "The tickers role lags by 50k messages"}
      - eval_time: 4m
        alertname: JumpwatchKafkaMessagesLost
        exp_alerts: []
      - eval_time: 5m
        alertname: JumpwatchKafkaMessagesLost
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: critical}
            exp_annotations: {summary: "Kafka's retention deleted messages before they were read"}

  - name: down and not ready
    interval: 1m
    input_series:
      - series: 'up{job="jumpwatch", instance="a"}'
        values: 1x4 0x5
      - series: 'jumpwatch_ready{job="jumpwatch", instance="b"}'
        values: 0x10
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchDown
        exp_alerts: []
      - eval_time: 7m
        alertname: JumpwatchDown
        exp_alerts:
          - exp_labels: {job: jumpwatch, instance: a, severity: critical}
            exp_annotations: {summary: "a cannot be scraped"}
      - eval_time: 3m
        alertname: JumpwatchNotReady
        exp_alerts: []
      - eval_time: 6m
        alertname: JumpwatchNotReady
        exp_alerts:
          - exp_labels: {job: jumpwatch, instance: b, severity: critical}
            exp_annotations: {summary: "b is not ready; its /readyz says why"}

  - name: a failed refit and a failing delivery
    interval: 1m
    input_series:
      - series: 'jumpwatch_failed_fits_total{job="jumpwatch", instance="a"}'
        values: 0x4 2x5
      - series: 'jumpwatch_alert_queue_age_seconds{job="jumpwatch", instance="a", receiver="slack"}'
        values: 0+60x10
      - series: 'jumpwatch_alert_set_aside_messages{job="jumpwatch", instance="a", receiver="slack"}'
        values: 0x4 1x5
    alert_rule_test:
      - eval_time: 5m
        alertname: JumpwatchMessagesRefused
        exp_alerts:
          - exp_labels: {job: jumpwatch, receiver: slack, severity: warning}
            exp_annotations: {summary: "Receiver slack refused messages; `jumpwatch alerts STORE` shows them"}
      - eval_time: 4m
        alertname: JumpwatchRefitFailed
        exp_alerts: []
      - eval_time: 6m
        alertname: JumpwatchRefitFailed
        exp_alerts:
          - exp_labels: {job: jumpwatch, severity: warning}
            exp_annotations: {summary: "A refit failed; the last good fit serves on"}
      - eval_time: 2m
        alertname: JumpwatchDeliveryFailing
        exp_alerts: []
      - eval_time: 3m
        alertname: JumpwatchDeliveryFailing
        exp_alerts:
          - exp_labels: {job: jumpwatch, receiver: slack, severity: critical}
            exp_annotations: {summary: "Alerts have waited 3m 0s for receiver slack"}
