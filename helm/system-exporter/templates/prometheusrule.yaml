{{- $values := .Values.prometheus.rules -}}
{{- if $values.enabled -}}
{{- $disabled := $values.disabled | default list -}}
{{- $changes := $values.alerts | default dict -}}
{{- $seen := list -}}
{{- $groups := list -}}
{{- range (.Files.Get "files/rules.yaml" | fromYaml).groups -}}
  {{- $rules := list -}}
  {{- range $rule := .rules -}}
    {{- with $name := .alert -}}
      {{- /* A second rule of one name is its milder form, which shares only the wait. */ -}}
      {{- $change := get $changes $name | default dict -}}
      {{- if has $name $seen }}{{ $change = pick $change "for" }}{{ end -}}
      {{- $seen = append $seen $name -}}
      {{- if hasKey $change "threshold" -}}
        {{- if not (contains "# threshold" $rule.expr) }}{{ fail (printf "prometheus.rules.alerts.%s has no threshold" $name) }}{{ end -}}
        {{- /* A default with a fraction is a share, but for the clock's seconds. */ -}}
        {{- if and (regexMatch "0[.][0-9]+ # threshold" $rule.expr) (ne $name "SystemClockSkewed") (gt (float64 $change.threshold) 1.0) -}}
          {{- fail (printf "prometheus.rules.alerts.%s.threshold is a share: write 0.9 for 90%%" $name) -}}
        {{- end -}}
        {{- $_ := set $rule "expr" (regexReplaceAll "[0-9.]+ # threshold" $rule.expr (printf "%s # threshold" (toJson $change.threshold))) -}}
      {{- end -}}
      {{- with $change.for }}{{ $_ := set $rule "for" . }}{{ end -}}
      {{- $renamed := get ($values.severities | default dict) $rule.labels.severity -}}
      {{- $_ := set $rule.labels "severity" (coalesce $change.severity $renamed $rule.labels.severity) -}}
      {{- $_ = set $rule.annotations "runbook_url" (printf "%s#%s" ($values.runbookUrl | default "docs/alerts.md") (lower $name)) -}}
    {{- end -}}
    {{- if ($.Values.kubePrometheusStack).enabled -}}
      {{- $_ := set $rule "expr" (replace `".*system-exporter.*"` `".*system-exporter.*|node-exporter"` $rule.expr) -}}
    {{- end -}}
    {{- if not (has .alert $disabled) }}{{ $rules = append $rules $rule }}{{ end -}}
  {{- end -}}
  {{- if $rules }}{{ $groups = append $groups (set . "rules" $rules) }}{{ end -}}
{{- end -}}
{{- range $key, $names := dict "disabled" $disabled "alerts" (keys $changes) -}}
  {{- range $names -}}
    {{- if not (has . $seen) }}{{ fail (printf "prometheus.rules.%s: there is no alert named %s" $key .) }}{{ end -}}
  {{- end -}}
{{- end -}}
{{- $labels := include "system-exporter.operatorLabels" (list . $values.additionalLabels) | fromYaml -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "namespace" $values.namespace "labels" $labels) | nindent 2 }}
spec:
  groups:
    {{- toYaml $groups | nindent 4 }}
{{- end }}
