{{- range .Values.extraManifests }}
---
{{- if kindIs "string" . }}
{{ include "system-exporter.templated" (list $ .) }}
{{- else }}
{{ include "system-exporter.templated" (list $ (toYaml .)) }}
{{- end }}
{{- end }}
