{{- $values := .Values.dashboard -}}
{{- if $values.enabled -}}
{{- $name := include "system-exporter.suffixed" (list . "dashboard") -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "name" $name "namespace" $values.namespace "labels" $values.labels "annotations" $values.annotations) | nindent 2 }}
data:
  system-exporter.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
