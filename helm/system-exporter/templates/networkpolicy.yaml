{{- if .Values.networkPolicy.enabled -}}
{{- $ports := list (dict "port" (int .Values.service.port) "protocol" "TCP") -}}
{{- with and .Values.sidecars .Values.service.targetPort -}}
  {{- $ports = append $ports (dict "port" . "protocol" "TCP") -}}
{{- end -}}
{{- $ingress := list (dict "ports" $ports) -}}
{{- with .Values.networkPolicy.ingress -}}
  {{- $test := dict "podSelector" (dict "matchLabels" (include "system-exporter.testLabels" $ | fromYaml)) -}}
  {{- $ingress = append . (dict "ports" $ports "from" (list $test)) -}}
{{- end -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "system-exporter.metadata" (dict "root" .) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "system-exporter.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    {{- toYaml $ingress | nindent 4 }}
{{- end }}
