{{- $name := include "tickbus.fullname" . }}
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "tickbus.metadata" (dict "root" . "name" $name "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "tickbus.selector" . | nindent 6 }}
  endpoints:
    - port: monitor
      interval: {{ .Values.serviceMonitor.interval }}
      relabelings:
        # Tells the replicas of one shard from those of another.
        - sourceLabels: [__meta_kubernetes_pod_label_tickbus_workload]
          targetLabel: workload
{{- end }}

{{- if .Values.prometheusRule.enabled }}
{{- /* The file selects job="tickbus". Here it is narrowed to this release, whose job is its Service. */}}
{{- $scope := printf "job=%q,namespace=%q" $name .Release.Namespace }}
{{- $file := .Files.Get "files/alerts.yaml" | replace "job=\"tickbus\"" $scope | fromYaml }}
{{- $missing := list }}
{{- range include "tickbus.workloads" . | fromJsonArray }}
  {{- if .replicas }}
    {{- $missing = append $missing (printf "absent(process_start_time_seconds{%s,workload=%q})" $scope .name) }}
  {{- end }}
{{- end }}
{{- range $group := $file.groups }}
  {{- $kept := list }}
  {{- range $rule := $group.rules }}
    {{- /* Only the chart knows which workloads should be there. */}}
    {{- if eq $rule.alert "TickbusMissing" }}
      {{- $_ := set $rule "expr" (join "\nor " $missing) }}
    {{- end }}
    {{- with $.Values.prometheusRule.runbookUrl }}
      {{- $_ := set $rule.annotations "runbook_url" (printf "%s#%s" . (lower $rule.alert)) }}
    {{- end }}
    {{- if and $rule.expr (not (has $rule.alert $.Values.prometheusRule.disabled)) }}
      {{- $kept = append $kept $rule }}
    {{- end }}
  {{- end }}
  {{- $_ := set $group "rules" $kept }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "tickbus.metadata" (dict "root" . "name" $name "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec: {{- toYaml $file | nindent 2 }}
{{- end }}

{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tickbus.metadata" (dict "root" . "name" (print $name "-dashboard") "labels" .Values.dashboard.labels) | nindent 2 }}
data:
  tickbus.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
