apiVersion: v1
kind: Service
metadata: {{- include "tickbus.metadata" (dict "root" . "name" (include "tickbus.fullname" .)) | nindent 2 }}
spec:
  clusterIP: None
  # The metrics of an unready pod are the ones that say what is wrong.
  publishNotReadyAddresses: true
  selector: {{- include "tickbus.selector" . | nindent 4 }}
  ports:
    - {name: monitor, port: 9464, targetPort: monitor}
