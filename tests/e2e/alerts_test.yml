# For `promtool test rules`.
rule_files: [../../docs/prometheus-alerts.yml]

tests:
  - name: a healthy node raises no alert
    interval: 1m
    input_series:
      - {series: 'up{job="sipsieve"}', values: 1x30}
      - {series: 'sipsieve_enforcing', values: 1x30}
      - {series: 'sipsieve_firewall_in_sync', values: 1x30}
      - {series: 'sipsieve_capture_drops_total', values: 7x30}
      - {series: 'sipsieve_messages_total{direction="inbound",kind="register"}', values: 5+1x30}
      - {series: 'sipsieve_messages_total{direction="inbound",kind="invite"}', values: 0x30}
      - {series: 'sipsieve_cluster_connected', values: 1x30}
      - {series: 'sipsieve_cluster_sentinels', values: 3x30}
      - {series: 'sipsieve_cluster_sentinels_answering', values: 3x30}
      - {series: 'sipsieve_last_reload_successful', values: 1x30}
      - {series: 'sipsieve_store_healthy', values: 1x30}
      - {series: 'sipsieve_unguarded_ports', values: 0x30}
      - {series: 'sipsieve_host_names_failing', values: 0x30}
      - {series: 'sipsieve_webhook_pending{webhook="chat"}', values: 2x30}
      - {series: 'sipsieve_webhook_failures_total{webhook="chat"}', values: 4x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: []

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="sipsieve"}', values: 0x30}
      - {series: 'sipsieve_enforcing', values: 1x30}
      - {series: 'sipsieve_firewall_in_sync', values: 0x30}
      - {series: 'sipsieve_capture_drops_total', values: 7+1x30}
      - {series: 'sipsieve_messages_total{direction="inbound",kind="register"}', values: 5x30}
      - {series: 'sipsieve_messages_total{direction="inbound",kind="invite"}', values: 0x30}
      - {series: 'sipsieve_cluster_connected', values: 0x30}
      - {series: 'sipsieve_cluster_sentinels', values: 3x30}
      - {series: 'sipsieve_cluster_sentinels_answering', values: 2x30}
      - {series: 'sipsieve_last_reload_successful', values: 0x30}
      - {series: 'sipsieve_store_healthy', values: 0x30}
      - {series: 'sipsieve_unguarded_ports', values: 1x30}
      - {series: 'sipsieve_host_names_failing', values: 1x30}
      - {series: 'sipsieve_webhook_pending{webhook="chat"}', values: 2x30}
      - {series: 'sipsieve_webhook_failures_total{webhook="chat"}', values: 4+1x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="SipsieveDown"}', value: 1}
          - {labels: '{alertname="SipsieveFirewallFailing"}', value: 1}
          - {labels: '{alertname="SipsieveCaptureDrops"}', value: 1}
          - {labels: '{alertname="SipsieveNoTraffic"}', value: 1}
          - {labels: '{alertname="SipsieveRedisLost"}', value: 1}
          - {labels: '{alertname="SipsieveSentinelLost"}', value: 1}
          - {labels: '{alertname="SipsieveReloadFailed"}', value: 1}
          - {labels: '{alertname="SipsieveStateNotSaved"}', value: 1}
          - {labels: '{alertname="SipsieveUnguardedPort"}', value: 1}
          - {labels: '{alertname="SipsieveHostNameFailing"}', value: 1}
          - {labels: '{alertname="SipsieveWebhookFailing"}', value: 1}
