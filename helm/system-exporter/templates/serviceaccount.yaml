{{- if .Values.serviceAccount.create -}}
{{- $name := include "system-exporter.serviceAccountName" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "name" $name "annotations" .Values.serviceAccount.annotations) | nindent 2 }}
automountServiceAccountToken: {{ .Values.serviceAccount.automountServiceAccountToken | default false }}
{{ include "system-exporter.pullSecrets" (.Values.serviceAccount.imagePullSecrets | default list) }}
{{- end }}
