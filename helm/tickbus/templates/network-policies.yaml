{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- range $w := include "tickbus.workloads" . | fromJsonArray }}
{{- $destinations := list $policy.bus }}
{{- if ne $w.role "consolidator" }}
  {{- $ports := $policy.venues.ports }}
  {{- range regexFindAll "(http|ws)s?://[^/\", ]+" (toJson $w.settings) -1 }}
    {{- $usual := regexMatch "^(https|wss):" . | ternary "443" "80" }}
    {{- $ports = append $ports (regexFind ":[0-9]+$" . | trimPrefix ":" | default $usual) }}
  {{- end }}
  {{- $destinations = append $destinations (dict "to" $policy.venues.to "ports" $ports) }}
{{- end }}
{{- if $w.secrets.journal_url }}
  {{- $destinations = append $destinations $policy.journal }}
{{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "tickbus.metadata" (dict "root" $ "name" $w.name "labels" $w.labels) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- toYaml $w.selector | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with $policy.monitorFrom }}
  ingress:
    - from: {{- toYaml . | nindent 8 }}
      ports: [{port: 9464, protocol: TCP}]
  {{- end }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- range $destinations }}
    - ports:
        {{- range toStrings .ports | uniq }}
        - {port: {{ . }}, protocol: TCP}
        {{- end }}
      {{- with .to }}
      to: {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- end }}
    {{- with $policy.extraEgress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
{{- end }}
