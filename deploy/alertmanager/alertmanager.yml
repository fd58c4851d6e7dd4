# As it stands, alerts show in Alertmanager's own page and go nowhere else. Give `desk` an integration.
route:
  receiver: desk
  group_by: [alertname, job]
  group_wait: 5s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    - matchers: ['mode =~ "replay|simulated"']
      receiver: rehearsal
    # Moves that fall on a known event carry its name, so they can take a route of their own:
    # - matchers: ['scheduled != ""']
    #   receiver: expected

receivers:
  - name: desk
    # webhook_configs:
    #   - url: http://your-receiver:5001/
    #     send_resolved: false
  - name: rehearsal

inhibit_rules:
  # A market-wide move is one message, and not one more for each sector.
  - source_matchers: ['alertname = "JumpwatchCoJump"', 'scope = "market"']
    target_matchers: ['alertname = "JumpwatchCoJump"', 'scope != "market"']
    equal: [job, direction]
  # The tests see a sudden move of the market first, and its move is then no second message.
  - source_matchers: ['alertname =~ "JumpwatchCoJump|JumpwatchMarketGap"', 'scope =~ "market|"']
    target_matchers: ['alertname = "JumpwatchMarketMove"']
    equal: [job, direction]
  # Old bars also make the feed look stale; being behind is the cause.
  - source_matchers: ['alertname = "JumpwatchBehind"']
    target_matchers: ['alertname = "JumpwatchFeedStale"']
    equal: [job]
