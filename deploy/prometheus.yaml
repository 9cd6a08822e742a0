global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: tickbus
    static_configs:
      - targets: ["worker-ix:9464", "worker-binance:9464", "consolidator:9464", "executor:9464"]
    relabel_configs:
      - source_labels: [__address__]
        regex: "(.*):9464"
        target_label: workload
