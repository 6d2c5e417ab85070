{{- if .Values.service.enabled -}}
{{- $web := .Values.webConfig -}}
{{- $path := ternary "/-/ready" (include "system-exporter.telemetryPath" .) (not (empty $web.secretName)) -}}
{{- $scheme := ternary "tcp" (include "system-exporter.scheme" .) $web.clientAuth -}}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "system-exporter.suffixed" (list . "test") | quote }}
  namespace: {{ include "system-exporter.namespace" . | quote }}
  labels:
    {{- mergeOverwrite (include "system-exporter.labels" (list . nil) | fromYaml) (include "system-exporter.testLabels" . | fromYaml) | toYaml | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "system-exporter.podSettings" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "system-exporter.containerSettings" . | nindent 6 }}
      command:
        - node
        - --eval
        - |
          {{- .Files.Get "files/test.cjs" | trim | nindent 10 }}
      args:
        - {{ printf "%s://%s:%d%s" $scheme (include "system-exporter.serviceHost" .) (int .Values.service.port) $path | quote }}
{{- end }}
