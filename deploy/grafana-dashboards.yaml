apiVersion: 1
providers:
  - {name: tickbus, type: file, options: {path: /etc/grafana/dashboards}}
