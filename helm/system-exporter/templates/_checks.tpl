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
{{- $filesystem := or (dig "collectors" "filesystem" "enabled" false $config) (has "--collector.filesystem" .Values.extraArgs) -}}
{{- if and $filesystem (not .Values.hostRootFsMount.enabled) -}}
  {{- fail "the filesystem collector, which config or extraArgs switches on, needs hostRootFsMount.enabled" -}}
{{- end -}}
{{- if contains "portable" (include "system-exporter.setting" (list . "platform" $config.platform)) -}}
  {{- fail "platform: portable cannot read the node from a pod; remove it from config or extraArgs" -}}
{{- end -}}
{{- /* Under other names the alerts would load, and never fire. */ -}}
{{- $conventions := include "system-exporter.setting" (list . "metrics.conventions" (dig "metrics" "conventions" "" $config)) -}}
{{- $translation := include "system-exporter.setting" (list . "metrics.translation" (dig "metrics" "translation" "" $config)) -}}
{{- range $key, $values := dict "prometheus.rules" .Values.prometheus.rules "dashboard" .Values.dashboard -}}
  {{- if and $values.enabled $conventions (not (regexMatch "1[.][34]4" $conventions)) -}}
    {{- fail (printf "%s.enabled needs 1.34 or 1.44 among metrics.conventions" $key) -}}
  {{- end -}}
  {{- if and $values.enabled (contains "WithoutSuffixes" $translation) -}}
    {{- fail (printf "%s.enabled needs the default metrics.translation" $key) -}}
  {{- end -}}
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
  {{- /* The operator would drop such a monitor, and say so only in its log. */ -}}
  {{- $interval := include "system-exporter.seconds" $monitor.interval | int -}}
  {{- if and $monitor.enabled $interval (gt (include "system-exporter.seconds" $monitor.scrapeTimeout | int) $interval) -}}
    {{- fail (printf "prometheus.%s.scrapeTimeout is longer than its interval" $key) -}}
  {{- end -}}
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
