apiVersion: 1
providers:
  - name: softplc
    type: file
    options: {path: /etc/grafana/dashboards}
