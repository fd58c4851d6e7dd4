# Rules are by job, so that several processes of one deployment raise one alert.
groups:
  - name: jumpwatch-market
    rules:
      # Live, the co-jump's own time decides, so a backfill pages nobody. A replay or a simulation has
      # another clock: it fires when the counter moves, and its `mode` label lets Alertmanager set it aside.
      # An early co-jump raises the same alert and holds it until its interval has been tested, so one move
      # pages once.
      - alert: JumpwatchCoJump
        expr: |
          count by (job, mode, scope, direction) (
              (
                abs(time() - jumpwatch_last_cojump_timestamp_seconds) < 300
                or abs(time() - jumpwatch_last_early_cojump_timestamp_seconds) < 420
              )
            * on (job, instance) group_left (mode) jumpwatch_info{mode="live"}
            or
              (
                increase(jumpwatch_cojumps_total{method=~"live|coexceedance"}[2m]) > 0
                or increase(jumpwatch_early_cojumps_total[7m]) > 0
              )
            * on (job, instance) group_left (mode) jumpwatch_info{mode=~"replay|simulated"}
          )
        labels:
          severity: critical
        annotations:
          summary: "Co-jump {{ $labels.direction }}: {{ $labels.scope }}"

      - alert: JumpwatchMarketGap
        expr: |
          count by (job, mode, direction) (
              (abs(time() - jumpwatch_last_market_gap_timestamp_seconds) < 300)
            * on (job, instance) group_left (mode) jumpwatch_info{mode="live"}
          )
        labels:
          severity: warning
        annotations:
          summary: "The market opened with a gap {{ $labels.direction }}"

      # A major move of the market or a sector, however it came: a slow slide raises neither alert above.
      - alert: JumpwatchMarketMove
        expr: |
          count by (job, mode, scope, direction) (
              (abs(time() - jumpwatch_last_major_move_timestamp_seconds{scope!="ticker", kind=~"jump|run|day|gap"}) < 300)
            * on (job, instance) group_left (mode) jumpwatch_info{mode="live"}
          )
        labels:
          severity: warning
        annotations:
          summary: "A major move {{ $labels.direction }}: {{ $labels.scope }}"

      - alert: JumpwatchHalt
        expr: |
          count by (job, mode, scope) (
              (abs(time() - jumpwatch_last_major_move_timestamp_seconds{kind="halt"}) < 300)
            * on (job, instance) group_left (mode) jumpwatch_info{mode="live"}
          )
        labels:
          severity: warning
        annotations:
          summary: "Trading has stopped ({{ $labels.scope }}); the dashboard says where"

  - name: jumpwatch-feed
    rules:
      # Looking back a minute keeps the alert up when each new try gets as far as a backfill.
      - alert: JumpwatchFeedDown
        expr: |
          count by (job, feed) (
            jumpwatch_feed_state{state="connecting"} == 1
            or max_over_time(jumpwatch_feed_state{state=~"reconnecting|failed"}[1m]) == 1
          )
          unless on (job, feed) jumpwatch_feed_state{state="live"} == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "There is no connection to {{ $labels.feed }}; /readyz says why"

      - alert: JumpwatchTickersRefused
        expr: max by (job) (jumpwatch_feed_refused_tickers) > 0
        labels:
          severity: warning
        annotations:
          summary: "The vendor refuses {{ $value }} of the tickers; the dashboard names them"

      - alert: JumpwatchBadPrints
        expr: |
          max by (job) (increase(jumpwatch_withdrawals_total[30m])) >= 10
          and
          max by (job) (increase(jumpwatch_withdrawals_total[30m]))
            > 0.25 * max by (job) (sum by (job, instance) (increase(jumpwatch_early_jumps_total[30m])))
        labels:
          severity: warning
        annotations:
          summary: Over a quarter of early alerts are withdrawn; the feed may be sending bad prints

      # A feed that is down or backfilling is stale too, and that is no second problem.
      - alert: JumpwatchFeedStale
        expr: |
          min by (job) (jumpwatch_feed_stale) == 1 and max by (job) (jumpwatch_market_open) == 1
          unless on (job) jumpwatch_feed_state{state="backfilling"} == 1
          unless on (job) ALERTS{alertname="JumpwatchFeedDown", alertstate="firing"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The market is open, and no current bars are coming in

      # A stale feed has its own rule above.
      - alert: JumpwatchBlind
        expr: max by (job, reason) (jumpwatch_blind{reason!="stale"}) == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Alerts may be missing ({{ $labels.reason }}); the dashboard's banner says why"

      - alert: JumpwatchBehind
        expr: min by (job) (jumpwatch_behind_seconds) > 300 and sum by (job) (rate(jumpwatch_bars_total[2m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Bars come in, but they are {{ $value | humanizeDuration }} of trading behind the market"

      - alert: JumpwatchRejects
        expr: |
          sum by (job) (increase(jumpwatch_rejected_total[10m])) > 10
          and
          sum by (job) (increase(jumpwatch_rejected_total[10m])) > 0.01 * sum by (job) (increase(jumpwatch_bars_total[10m]))
        labels:
          severity: warning
        annotations:
          summary: Over 1% of records are rejected; the rejected table gives the reasons

      - alert: JumpwatchKafkaLag
        expr: max by (job, role) (jumpwatch_kafka_lag_messages) > 20000
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The {{ $labels.role }} role lags by {{ $value | humanize }} messages"

      - alert: JumpwatchNoForecastsRole
        expr: >-
          count by (job) (jumpwatch_kafka_connected{role="market"})
          unless count by (job) (jumpwatch_kafka_connected{role="forecasts"})
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: No process makes forecasts. Start one with --role forecasts

      - alert: JumpwatchKafkaMessagesLost
        expr: sum by (job) (increase(jumpwatch_kafka_lost_messages_total[1h])) > 0
        labels:
          severity: critical
        annotations:
          summary: Kafka's retention deleted messages before they were read

      - alert: JumpwatchKafkaBarsMisplaced
        expr: sum by (job) (increase(jumpwatch_kafka_misplaced_bars_total[15m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Bars are refused because their tickers come in a second partition
          description: Have every producer key by symbol with one partitioner, or route them with --input-topic.

  - name: jumpwatch-service
    rules:
      - alert: JumpwatchDown
        expr: up{job=~"jumpwatch.*"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"

      - alert: JumpwatchNotReady
        expr: jumpwatch_ready == 0 unless on (job, instance) jumpwatch_feed_state{state="live"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is not ready; its /readyz says why"

      - alert: JumpwatchRefitFailed
        expr: max by (job) (increase(jumpwatch_failed_fits_total[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: A refit failed; the last good fit serves on

      - alert: JumpwatchDeliveryFailing
        expr: max by (job, receiver) (jumpwatch_alert_queue_age_seconds) > 120
        labels:
          severity: critical
        annotations:
          summary: "Alerts have waited {{ $value | humanizeDuration }} for receiver {{ $labels.receiver }}"

      - alert: JumpwatchMessagesRefused
        expr: max by (job, receiver) (jumpwatch_alert_set_aside_messages) > 0
        labels:
          severity: warning
        annotations:
          summary: "Receiver {{ $labels.receiver }} refused messages; `jumpwatch alerts STORE` shows them"
