# Example alerts. They take the scrape job to be named sipsieve, as in monitoring.md.
groups:
  - name: sipsieve
    rules:
      - alert: SipsieveDown
        expr: up{job="sipsieve"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: sipsieve does not answer. Calls go on, but no new flood is blocked.

      - alert: SipsieveFirewallFailing
        expr: sipsieve_enforcing == 1 and sipsieve_firewall_in_sync == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Blocks do not reach the kernel. `sipsieve status` has the error.

      - alert: SipsieveCaptureDrops
        expr: increase(sipsieve_capture_drops_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Capture misses packets, so blocks come late. Raise capture.buffer_size.

      - alert: SipsieveNoTraffic
        expr: sum without (kind) (increase(sipsieve_messages_total{direction="inbound"}[10m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No SIP is seen. Check capture.interfaces, capture.ports and sbc_addresses.

      - alert: SipsieveRedisLost
        expr: sipsieve_cluster_connected == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Redis is out of reach, and this node enforces its limits alone.

      - alert: SipsieveSentinelLost
        expr: sipsieve_cluster_sentinels_answering < sipsieve_cluster_sentinels
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A Redis Sentinel does not answer, so the next failover may not happen.

      - alert: SipsieveReloadFailed
        expr: sipsieve_last_reload_successful == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A faulty file keeps the old limits in force. Run `sipsieve check`.

      - alert: SipsieveStateNotSaved
        expr: sipsieve_store_healthy == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: State is not being saved. Check the disk of state_dir.

      - alert: SipsieveUnguardedPort
        expr: sipsieve_unguarded_ports > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The SBC has a SIP port that the settings do not list. Run `sipsieve discover`.

      - alert: SipsieveHostNameFailing
        expr: sipsieve_host_names_failing > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A host name does not resolve, so a carrier that moves may be blocked.

      - alert: SipsieveWebhookFailing
        expr: sipsieve_webhook_pending > 0 and increase(sipsieve_webhook_failures_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A webhook's receiver takes no events. `sipsieve webhooks` has the error.
