apiVersion: v2
name: system-exporter
description: Host metrics of every node for Prometheus, named by the OpenTelemetry conventions
type: application
version: 0.2.0
appVersion: "0.2.0"
keywords: [prometheus, opentelemetry, exporter, host-metrics]
