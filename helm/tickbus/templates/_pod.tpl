{{/* The pod template of a workload. `claimed` says that its StatefulSet supplies the state volume. */}}
{{- define "tickbus.pod" -}}
{{- $w := .w -}}
{{- $pod := $w.pod -}}
{{- $image := .root.Values.image -}}
metadata:
  labels:
    {{- merge (dict) $w.selector $pod.labels | toYaml | nindent 4 }}
  annotations:
    {{- merge (dict "checksum/config" (include "tickbus.config" . | sha256sum)) $pod.annotations | toYaml | nindent 4 }}
spec:
  # A Service named tickbus would otherwise add TICKBUS_* variables, which read as settings.
  enableServiceLinks: false
  automountServiceAccountToken: false
  # A process takes up to 10 s to put its backlog on disk.
  terminationGracePeriodSeconds: 30
  {{- range $key := list "securityContext" "nodeSelector" "tolerations" "affinity" "priorityClassName" "serviceAccountName" }}
  {{- with get $pod $key }}
  {{- dict $key . | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  {{- if not $pod.affinity }}
  affinity:
    podAntiAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          podAffinityTerm:
            topologyKey: kubernetes.io/hostname
            labelSelector:
              matchLabels: {{- toYaml $w.selector | nindent 16 }}
  {{- end }}
  {{- with $image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  containers:
    - name: {{ $w.role }}
      {{- if $image.digest }}
      image: {{ printf "%s@%s" $image.repository $image.digest | quote }}
      {{- else }}
      image: {{ printf "%s:%s" $image.repository ($image.tag | default .root.Chart.AppVersion) | quote }}
      {{- end }}
      imagePullPolicy: {{ $image.pullPolicy }}
      args: {{ toJson $w.args }}
      env:
        # A variable rather than --config, so that `kubectl exec ... tickbus doctor` finds the file too.
        - name: TICKBUS_CONFIG
          value: /etc/tickbus/tickbus.toml
        {{- with $pod.env }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      ports:
        - {name: monitor, containerPort: 9464}
      startupProbe:
        httpGet: {path: /healthz, port: monitor}
        periodSeconds: 2
        timeoutSeconds: 2
        failureThreshold: 60
      livenessProbe:
        httpGet: {path: /healthz, port: monitor}
        periodSeconds: 10
        timeoutSeconds: 5
        failureThreshold: 3
      readinessProbe:
        httpGet: {path: /readyz, port: monitor}
        periodSeconds: 5
        timeoutSeconds: 3
        failureThreshold: 3
      resources: {{- toYaml $pod.resources | nindent 8 }}
      terminationMessagePolicy: FallbackToLogsOnError
      securityContext:
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: config, mountPath: /etc/tickbus, readOnly: true}
        - {name: secrets, mountPath: /run/tickbus, readOnly: true}
        - {name: state, mountPath: /var/lib/tickbus}
        - {name: tmp, mountPath: /tmp}
  volumes:
    - name: config
      configMap: {name: {{ $w.name }}}
    - name: secrets
      projected:
        defaultMode: 288 # 0440: the pod's fsGroup may read
        sources:
          {{- range $folder, $secrets := dict "bus" $w.busSecrets $w.role $w.secrets }}
          {{- range $setting, $secret := $secrets }}
          - secret:
              name: {{ quote $secret.name }}
              items: [{key: {{ quote $secret.key }}, path: {{ $folder }}/{{ $setting }}}]
          {{- end }}
          {{- end }}
    - name: tmp
      emptyDir: {sizeLimit: 256Mi}
    {{- if not .claimed }}
    - name: state
      emptyDir: {}
    {{- end }}
{{- end -}}
