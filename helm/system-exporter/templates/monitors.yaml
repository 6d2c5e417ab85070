{{- $kinds := list
  (dict "kind" "ServiceMonitor" "endpoints" "endpoints" "values" .Values.prometheus.monitor)
  (dict "kind" "PodMonitor" "endpoints" "podMetricsEndpoints" "values" .Values.prometheus.podMonitor) -}}
{{- range $kinds }}
{{- $monitor := .values }}
{{- if $monitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: {{ .kind }}
metadata:
  {{- include "system-exporter.metadata" (dict "root" $ "namespace" $monitor.namespace "labels" $monitor.additionalLabels) | nindent 2 }}
spec:
  {{- with $monitor.jobLabel }}
  jobLabel: {{ quote . }}
  {{- end }}
  {{- with int $monitor.sampleLimit }}
  sampleLimit: {{ . }}
  {{- end }}
  namespaceSelector:
    matchNames:
      - {{ include "system-exporter.namespace" $ | quote }}
  selector:
    matchLabels:
      {{- include "system-exporter.selectorLabels" $ | nindent 6 }}
  {{ .endpoints }}:
    - port: {{ quote $.Values.service.portName }}
      path: {{ include "system-exporter.telemetryPath" $ | quote }}
      scheme: {{ include "system-exporter.scheme" $ }}
      {{- range $key := list "interval" "scrapeTimeout" "basicAuth" "metricRelabelings" }}
      {{- with get $monitor $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if $.Values.webConfig.tls }}
      {{- /* Pods are scraped by address, which no certificate names. */}}
      {{- $tls := merge (deepCopy ($monitor.tlsConfig | default dict)) (dict "serverName" (include "system-exporter.serviceHost" $)) }}
      {{- if not (or (hasKey $tls "ca") $tls.caFile $tls.insecureSkipVerify) }}
      {{- $_ := set $tls "ca" (dict "secret" (dict "name" $.Values.webConfig.secretName "key" "ca.crt")) }}
      {{- end }}
      tlsConfig:
        {{- toYaml $tls | nindent 8 }}
      {{- end }}
      relabelings:
        {{- range list "node" "instance" }}
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_node_name]
          targetLabel: {{ . }}
        {{- end }}
        {{- with $monitor.relabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
{{- end }}
