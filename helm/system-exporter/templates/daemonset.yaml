{{- include "system-exporter.checks" . -}}
{{- $env := .Values.env | default dict -}}
{{- $attributes := list "host.name=$(NODE_NAME)" "k8s.node.name=$(NODE_NAME)" $env.OTEL_RESOURCE_ATTRIBUTES -}}
{{- $checksum := dict "checksum/config" (include "system-exporter.config" . | sha256sum) -}}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "system-exporter.metadata" (dict "root" . "annotations" .Values.daemonsetAnnotations) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "system-exporter.selectorLabels" . | nindent 6 }}
  {{- with .Values.updateStrategy }}
  updateStrategy:
    {{- ternary (omit . "rollingUpdate") . (eq (toString .type) "OnDelete") | toYaml | nindent 4 }}
  {{- end }}
  template:
    metadata:
      labels:
        {{- include "system-exporter.labels" (list . .Values.podLabels) | nindent 8 }}
      annotations:
        {{- merge $checksum (.Values.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec:
      {{- include "system-exporter.podSettings" . | nindent 6 }}
      hostNetwork: {{ .Values.hostNetwork }}
      hostPID: {{ .Values.hostPID }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: system-exporter
          {{- include "system-exporter.containerSettings" . | nindent 10 }}
          args:
            - --config.file=/etc/system-exporter/config/config.yaml
            - --web.listen-address=:{{ int .Values.service.port }}
            - --path.procfs=/host/proc
            - --path.sysfs=/host/sys
            {{- if .Values.hostRootFsMount.enabled }}
            - --path.rootfs=/host/root
            {{- else }}
            - --no-collector.filesystem
            {{- end }}
            {{- if .Values.webConfig.secretName }}
            - {{ printf "--web.config.file=/etc/system-exporter/web/%s" .Values.webConfig.key | quote }}
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - name: NODE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            {{- range $name, $value := omit $env "OTEL_RESOURCE_ATTRIBUTES" }}
            - name: {{ quote $name }}
              value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
            {{- end }}
            - name: OTEL_RESOURCE_ATTRIBUTES
              value: {{ compact $attributes | join "," | quote }}
          ports:
            - name: {{ quote .Values.service.portName }}
              containerPort: {{ int .Values.service.port }}
              protocol: TCP
          livenessProbe:
            {{- include "system-exporter.probe" (list . "/-/healthy" .Values.livenessProbe) | nindent 12 }}
          readinessProbe:
            {{- include "system-exporter.probe" (list . "/-/ready" .Values.readinessProbe) | nindent 12 }}
          volumeMounts:
            - name: config
              mountPath: /etc/system-exporter/config
              readOnly: true
            - name: proc
              mountPath: /host/proc
              readOnly: true
            - name: sys
              mountPath: /host/sys
              readOnly: true
            {{- if .Values.hostRootFsMount.enabled }}
            - name: root
              mountPath: /host/root
              readOnly: true
              mountPropagation: {{ .Values.hostRootFsMount.mountPropagation }}
            {{- end }}
            {{- if .Values.webConfig.secretName }}
            - name: web-config
              mountPath: /etc/system-exporter/web
              readOnly: true
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "system-exporter.fullname" . | quote }}
        - name: proc
          hostPath:
            path: /proc
        - name: sys
          hostPath:
            path: /sys
        {{- if .Values.hostRootFsMount.enabled }}
        - name: root
          hostPath:
            path: /
        {{- end }}
        {{- with .Values.webConfig.secretName }}
        - name: web-config
          secret:
            secretName: {{ quote . }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
