{{- $values := .Values.verticalPodAutoscaler | default dict -}}
{{- if $values.enabled -}}
apiVersion: autoscaling.k8s.io/v1
kind: VerticalPodAutoscaler
metadata:
  {{- include "system-exporter.metadata" (dict "root" .) | nindent 2 }}
spec:
  targetRef:
    apiVersion: apps/v1
    kind: DaemonSet
    name: {{ include "system-exporter.fullname" . | quote }}
  {{- include "system-exporter.given" (list $values "recommenders" "updatePolicy") | nindent 2 }}
  resourcePolicy:
    containerPolicies:
      - containerName: system-exporter
        {{- include "system-exporter.given" (list $values "controlledResources" "controlledValues" "minAllowed" "maxAllowed") | nindent 8 }}
{{- end }}
