{{- $values := .Values.prometheus.rules -}}
{{- if $values.enabled -}}
{{- $disabled := $values.disabled | default list -}}
{{- $unknown := $disabled -}}
{{- $groups := list -}}
{{- range (.Files.Get "files/rules.yaml" | fromYaml).groups -}}
  {{- $rules := list -}}
  {{- range .rules -}}
    {{- $unknown = without $unknown .alert -}}
    {{- if not (has .alert $disabled) }}{{ $rules = append $rules . }}{{ end -}}
  {{- end -}}
  {{- if $rules }}{{ $groups = append $groups (set . "rules" $rules) }}{{ end -}}
{{- end -}}
{{- with $unknown }}{{ fail (printf "prometheus.rules.disabled: there is no alert named %s" (join ", " .)) }}{{ end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "namespace" $values.namespace "labels" $values.additionalLabels) | nindent 2 }}
spec:
  groups:
    {{- toYaml $groups | nindent 4 }}
{{- end }}
