{{- with .Values.endpoints -}}
{{- /* Kubernetes would overwrite the Endpoints of a Service that selects pods, so these get one of their own. */ -}}
{{- $metadata := include "system-exporter.metadata" (dict "root" $ "name" (include "system-exporter.suffixed" (list $ "external")) "labels" $.Values.service.labels) -}}
{{- $ports := list (dict "name" $.Values.service.portName "port" (int $.Values.service.port) "protocol" "TCP") -}}
apiVersion: v1
kind: Service
metadata:
  {{- $metadata | nindent 2 }}
spec:
  clusterIP: None
  ports: {{ toJson $ports }}
---
apiVersion: v1
kind: Endpoints
metadata:
  {{- $metadata | nindent 2 }}
subsets:
  - ports: {{ toJson $ports }}
    addresses:
      {{- range . }}
      - ip: {{ quote . }}
      {{- end }}
{{- end }}
