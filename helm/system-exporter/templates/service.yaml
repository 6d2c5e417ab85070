{{- $service := .Values.service -}}
{{- if $service.enabled -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "labels" $service.labels "annotations" $service.annotations) | nindent 2 }}
spec:
  type: {{ $service.type }}
  {{- with $service.clusterIP }}
  clusterIP: {{ quote . }}
  {{- end }}
  selector:
    {{- include "system-exporter.selectorLabels" . | nindent 4 }}
  ports:
    - name: {{ quote $service.portName }}
      port: {{ int $service.port }}
      targetPort: {{ quote $service.portName }}
      protocol: TCP
{{- end }}
