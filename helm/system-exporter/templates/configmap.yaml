apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "system-exporter.metadata" (dict "root" .) | nindent 2 }}
data:
  config.yaml: |
    {{- include "system-exporter.config" . | nindent 4 }}
