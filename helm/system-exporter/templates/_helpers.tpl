{{- define "system-exporter.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "system-exporter.fullname" -}}
{{- $name := include "system-exporter.name" . -}}
{{- $joined := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) -}}
{{ .Values.fullnameOverride | default $joined | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/* The full name with a suffix, which survives however long the name is. Takes (list $ SUFFIX). */}}
{{- define "system-exporter.suffixed" -}}
{{- $suffix := index . 1 -}}
{{ include "system-exporter.fullname" (first .) | trunc (sub 62 (len $suffix) | int) | trimSuffix "-" }}-{{ $suffix }}
{{- end }}

{{- define "system-exporter.namespace" -}}
{{ .Values.namespaceOverride | default .Release.Namespace }}
{{- end }}

{{- define "system-exporter.serviceHost" -}}
{{ include "system-exporter.fullname" . }}.{{ include "system-exporter.namespace" . }}.svc
{{- end }}

{{- define "system-exporter.serviceAccountName" -}}
{{ .Values.serviceAccount.name | default (ternary (include "system-exporter.fullname" .) "default" .Values.serviceAccount.create) }}
{{- end }}

{{- define "system-exporter.image" -}}
{{- with .Values.image -}}
{{ with .registry }}{{ . }}/{{ end }}{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}{{ with .digest }}@{{ . }}{{ end }}
{{- end -}}
{{- end }}

{{- define "system-exporter.scheme" -}}
{{ ternary "https" "http" .Values.webConfig.tls }}
{{- end }}

{{- define "system-exporter.config" -}}
{{ .Values.config | default dict | toYaml }}
{{- end }}

{{- define "system-exporter.telemetryPath" -}}
{{ dig "web" "telemetry_path" "/metrics" (.Values.config | default dict) }}
{{- end }}

{{/* A setting of the exporter as text: the flags that give it, or else its value in `config`. Takes (list $ FLAG VALUE). */}}
{{- define "system-exporter.setting" -}}
{{- $arguments := (first .).Values.extraArgs | join " " -}}
{{ regexFindAll (printf "--%s[= ]\\S+" (index . 1)) $arguments -1 | join " " | default (index . 2) | default "" }}
{{- end }}

{{/* The whole seconds of a duration; 0 if it is unset, or has a unit above hours. */}}
{{- define "system-exporter.seconds" -}}
{{ toDate "2006-01-02 MST" "1970-01-01 UTC" | dateModify (toString .) | unixEpoch }}
{{- end }}

{{- define "system-exporter.selectorLabels" -}}
app.kubernetes.io/name: {{ include "system-exporter.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* With the exporter's own name, the test's pod would be taken for one of the DaemonSet's. */}}
{{- define "system-exporter.testLabels" -}}
app.kubernetes.io/name: {{ include "system-exporter.suffixed" (list . "test") | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes (list $ LABELS). A user's labels replace any but those that select. */}}
{{- define "system-exporter.labels" -}}
{{- $root := first . -}}
{{- $standard := dict
  "helm.sh/chart" (printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_")
  "app.kubernetes.io/version" $root.Chart.AppVersion
  "app.kubernetes.io/managed-by" $root.Release.Service -}}
{{- $selector := include "system-exporter.selectorLabels" $root | fromYaml -}}
{{ mergeOverwrite $standard ($root.Values.commonLabels | default dict) (index . 1 | default dict) $selector | toYaml }}
{{- end }}

{{/* Takes a dict of root and, where they apply, name, namespace, labels and annotations. */}}
{{- define "system-exporter.metadata" -}}
name: {{ .name | default (include "system-exporter.fullname" .root) | quote }}
namespace: {{ .namespace | default (include "system-exporter.namespace" .root) | quote }}
labels:
  {{- include "system-exporter.labels" (list .root .labels) | nindent 2 }}
{{- with .annotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* Takes (list $ PATH TIMINGS). */}}
{{- define "system-exporter.probe" -}}
{{- $root := first . -}}
{{- if $root.Values.webConfig.clientAuth -}}
tcpSocket:
  port: {{ $root.Values.service.portName | quote }}
{{- else -}}
httpGet:
  path: {{ index . 1 }}
  port: {{ $root.Values.service.portName | quote }}
  scheme: {{ include "system-exporter.scheme" $root | upper }}
{{- end }}
{{- with index . 2 }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* The values that the exporter's pods and the test's pod share. */}}
{{- define "system-exporter.podSettings" -}}
serviceAccountName: {{ include "system-exporter.serviceAccountName" . | quote }}
automountServiceAccountToken: false
enableServiceLinks: false
{{- range $key := list "imagePullSecrets" "securityContext" "nodeSelector" "affinity" }}
{{- with get $.Values $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "system-exporter.containerSettings" -}}
image: {{ include "system-exporter.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy | quote }}
terminationMessagePolicy: FallbackToLogsOnError
{{- with .Values.containerSecurityContext }}
{{ dict "securityContext" . | toYaml }}
{{- end }}
{{- with .Values.resources }}
{{ dict "resources" . | toYaml }}
{{- end }}
{{- end }}
