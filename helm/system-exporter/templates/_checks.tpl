{{/* Values that are each well formed, but do not work together. values.schema.json checks the rest. */}}
{{- define "system-exporter.checks" -}}
{{- $config := .Values.config | default dict -}}
{{- $web := .Values.webConfig -}}
{{- if dig "web" "listen_address" "" $config -}}
  {{- fail "config.web.listen_address: the chart sets the address; set service.port" -}}
{{- end -}}
{{- if dig "web" "config" "" $config -}}
  {{- fail "config.web.config: probes and monitors would not follow; set webConfig.secretName" -}}
{{- end -}}
{{- if $config.path -}}
  {{- fail "config.path: the chart sets the paths; see hostRootFsMount" -}}
{{- end -}}
{{- $settings := dict
  "--web.listen-address" "service.port"
  "--web.telemetry-path" "config.web.telemetry_path"
  "--web.config.file" "webConfig.secretName"
  "--config.file" "config"
  "--path.rootfs" "hostRootFsMount"
  "--path.procfs" "hostRootFsMount"
  "--path.sysfs" "hostRootFsMount" -}}
{{- range $argument := .Values.extraArgs -}}
  {{- $flag := splitList "=" $argument | first -}}
  {{- with get $settings $flag -}}
    {{- fail (printf "extraArgs: the manifests would not follow %s; see %s" $flag .) -}}
  {{- end -}}
{{- end -}}
{{- /* Helm merges a user's filter into the default one, whose patterns are globs. */ -}}
{{- $network := dig "collectors" "network" dict $config -}}
{{- $interfaces := $network.interfaces | default dict -}}
{{- if and (kindIs "slice" $interfaces.exclude) (has "veth*" $interfaces.exclude) -}}
  {{- if or $network.exclude (has $interfaces.match_type (list "strict" "regexp")) -}}
    {{- fail "config.collectors.network.interfaces.exclude: the default globs do not fit your filter; replace them, or set this to null" -}}
  {{- end -}}
{{- end -}}
{{- if hasKey (.Values.env | default dict) "NODE_NAME" -}}
  {{- fail "env.NODE_NAME: the chart sets it; to rename the host, set host.name in env.OTEL_RESOURCE_ATTRIBUTES" -}}
{{- end -}}
{{- if and (dig "collectors" "filesystem" "enabled" false $config) (not .Values.hostRootFsMount.enabled) -}}
  {{- fail "config.collectors.filesystem.enabled needs hostRootFsMount.enabled" -}}
{{- end -}}
{{- if and $web.tls (not $web.secretName) -}}
  {{- fail "webConfig.tls needs webConfig.secretName" -}}
{{- end -}}
{{- if and $web.clientAuth (not $web.tls) -}}
  {{- fail "webConfig.clientAuth needs webConfig.tls" -}}
{{- end -}}
{{- if and .Values.prometheus.monitor.enabled (not .Values.service.enabled) -}}
  {{- fail "prometheus.monitor.enabled needs service.enabled; prometheus.podMonitor works without a Service" -}}
{{- end -}}
{{- range $key := list "monitor" "podMonitor" -}}
  {{- $monitor := get $.Values.prometheus $key -}}
  {{- $tls := $monitor.tlsConfig | default dict -}}
  {{- if and $monitor.enabled $tls (not $web.tls) -}}
    {{- fail (printf "prometheus.%s.tlsConfig needs webConfig.tls" $key) -}}
  {{- end -}}
  {{- if and (eq $key "podMonitor") (or $tls.caFile $tls.certFile $tls.keyFile) -}}
    {{- fail "prometheus.podMonitor.tlsConfig: a PodMonitor cannot name files; use ca, cert and keySecret" -}}
  {{- end -}}
  {{- if and $monitor.enabled $web.clientAuth (not (or $tls.cert $tls.certFile)) -}}
    {{- fail (printf "webConfig.clientAuth needs a certificate for Prometheus: set cert and keySecret in prometheus.%s.tlsConfig" $key) -}}
  {{- end -}}
{{- end -}}
{{- end }}
