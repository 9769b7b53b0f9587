global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # Give both instances of a standby pair the same `interlocking` label.
  - job_name: softplc
    static_configs:
      - targets: ["west:9840"]
        labels: {interlocking: west}
      - targets: ["burgos:9840"]
        labels: {interlocking: burgos}
