# A plain Prometheus rule file, which the chart also wraps in a PrometheusRule.
# It works under conventions 1.34, 1.44 and both: where a name differs, `or` takes whichever is there, once.
# Labels are dropped by `without`, so those of the target and of the user reach the alerts.
groups:
  - name: system-exporter.filesystems
    rules:
      # As in df: reserved blocks count on neither side. A read-only or zero-sized filesystem has no series.
      - record: mountpoint:system_filesystem_space_used:ratio
        expr: |
          sum without (system_filesystem_state) (system_filesystem_usage_bytes{system_filesystem_state="used", system_filesystem_mode!="ro"})
          /
          (sum without (system_filesystem_state) (system_filesystem_usage_bytes{system_filesystem_state=~"used|free"}) > 0)
      - record: mountpoint:system_filesystem_inodes_used:ratio
        expr: |
          sum without (system_filesystem_state) (system_filesystem_inodes_usage{system_filesystem_state="used", system_filesystem_mode!="ro"})
          /
          (sum without (system_filesystem_state) (system_filesystem_inodes_usage) > 0)
      - alert: SystemFilesystemFull
        expr: mountpoint:system_filesystem_space_used:ratio > 0.95
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A filesystem is almost out of space.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} is {{ $value | humanizePercentage }} full."
      - alert: SystemFilesystemFillingUp
        expr: |
          mountpoint:system_filesystem_space_used:ratio > 0.7
          and
          predict_linear(mountpoint:system_filesystem_space_used:ratio[6h], 24 * 3600) > 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A filesystem will be out of space within a day.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} is {{ $value | humanizePercentage }} full, and growing."
      - alert: SystemInodesFull
        expr: mountpoint:system_filesystem_inodes_used:ratio > 0.95
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A filesystem is almost out of inodes.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} uses {{ $value | humanizePercentage }} of its inodes."
      - alert: SystemInodesFillingUp
        expr: |
          mountpoint:system_filesystem_inodes_used:ratio > 0.7
          and
          predict_linear(mountpoint:system_filesystem_inodes_used:ratio[6h], 24 * 3600) > 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A filesystem will be out of inodes within a day.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} uses {{ $value | humanizePercentage }} of its inodes, and rising."
      # A dead mount may give one error and then another, which must not restart the wait.
      # A mount that the exporter may not enter (EACCES, EPERM), such as one in a private folder, raises nothing.
      - alert: SystemMountNotAnswering
        expr: max without (error_type) (system_exporter_filesystem_unavailable{error_type!~"EACCES|EPERM|ENOENT|not_visible|probe_failed"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A mount hangs or gives errors.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} does not tell its size."
      # The mount itself may be well, so this is no reason to wake anyone.
      - alert: SystemMountNotMeasured
        expr: system_exporter_filesystem_unavailable{error_type=~"ENOENT|not_visible|probe_failed"}
        for: 30m
        labels: {severity: info}
        annotations:
          summary: The exporter cannot reach a mount, so nothing watches its space.
          description: "{{ $labels.system_filesystem_mountpoint }} on {{ $labels.instance }} is not measured ({{ $labels.error_type }})."

  - name: system-exporter.host
    rules:
      # A CPU that waits for I/O is free to run other work. Stolen time is not.
      - record: instance:system_cpu_busy:ratio_rate5m
        expr: |
          sum without (cpu_logical_number, cpu_mode) (rate(system_cpu_time_seconds_total{cpu_mode!~"idle|iowait"}[5m]))
          /
          (sum without (cpu_logical_number, cpu_mode) (rate(system_cpu_time_seconds_total[5m])) > 0)
      # The divisor is the host's memory. The limit is opt-in, and under 1.44 the states do not sum to it.
      - record: instance:system_memory_available:ratio
        expr: |
          (system_linux_memory_available_bytes or system_memory_linux_available_bytes)
          /
          max without (system_memory_state) (system_memory_usage_bytes / (system_memory_utilization_ratio > 0))
      - alert: SystemCpuBusy
        expr: instance:system_cpu_busy:ratio_rate5m > 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A host has little CPU time to spare.
          description: "The CPUs of {{ $labels.instance }} are {{ $value | humanizePercentage }} busy."
      - alert: SystemMemoryLow
        expr: instance:system_memory_available:ratio < 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A host is almost out of memory.
          description: "{{ $labels.instance }} has {{ $value | humanizePercentage }} of its memory available."
      - alert: SystemSwapping
        expr: |
          sum without (system_paging_direction, system_paging_type, system_paging_fault_type) (rate(system_paging_operations_total[5m])) > 500
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A host keeps moving pages to and from swap.
          description: "{{ $labels.instance }} swaps {{ $value | humanize }} pages a second."
      # Busy time alone says little: a disk that serves requests side by side is "always busy" long before it is full.
      - alert: SystemDiskSaturated
        expr: |
          rate(system_disk_weighted_io_time_seconds_total[5m]) > 10
          and
          rate(system_disk_io_time_seconds_total[5m]) > 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Requests queue up at a disk.
          description: "{{ $labels.system_device }} on {{ $labels.instance }} has {{ $value | humanize }} requests in flight on average."
      # The conventions name the interface by one label on errors and by another on packets.
      - alert: SystemNetworkErrors
        expr: |
          rate(system_network_errors_total[5m]) > 0.1
          and ignoring (system_device)
          rate(system_network_errors_total[5m]) / ignoring (system_device) label_replace(
            rate(system_network_packets_total[5m]) or rate(system_network_packet_count_total[5m]),
            "network_interface_name", "$1", "system_device", "(.+)"
          ) > 0.01
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: An interface has more than one error for 100 packets.
          description: "{{ $labels.network_interface_name }} on {{ $labels.instance }} has {{ $value | humanize }} {{ $labels.network_io_direction }} errors a second."

  - name: system-exporter.pressure
    rules:
      - alert: SystemCpuPressure
        expr: rate(system_linux_pressure_stall_time_seconds_total{linux_pressure_resource="cpu", linux_pressure_kind="some"}[5m]) > 0.8
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Tasks wait for a CPU.
          description: "Some task on {{ $labels.instance }} waits for a CPU {{ $value | humanizePercentage }} of the time."
      - alert: SystemMemoryPressure
        expr: rate(system_linux_pressure_stall_time_seconds_total{linux_pressure_resource="memory", linux_pressure_kind="full"}[5m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Work stalls for want of memory.
          description: "All work on {{ $labels.instance }} waits for memory {{ $value | humanizePercentage }} of the time."
      - alert: SystemIoPressure
        expr: rate(system_linux_pressure_stall_time_seconds_total{linux_pressure_resource="io", linux_pressure_kind="full"}[5m]) > 0.25
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Work stalls on I/O.
          description: "All work on {{ $labels.instance }} waits for I/O {{ $value | humanizePercentage }} of the time."

  - name: system-exporter.kernel
    rules:
      - alert: SystemFileDescriptorsFull
        expr: system_linux_file_descriptor_usage / (system_linux_file_descriptor_limit > 0) > 0.9
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A host is near its limit of open files.
          description: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of fs.file-max."
      - alert: SystemConntrackFull
        expr: system_linux_network_conntrack_usage / (system_linux_network_conntrack_limit > 0) > 0.9
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The connection tracking table is almost full; at its limit, new connections are dropped.
          description: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of nf_conntrack_max."
      - alert: SystemOomKill
        expr: increase(system_linux_memory_oom_kills_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The kernel killed a process for want of memory, the host's or a cgroup's.
          description: "{{ $labels.instance }} had an OOM kill in the last 15 minutes."
      # Two collectors meet here, and each may have labels of its own.
      - alert: SystemTcpRetransmits
        expr: |
          rate(system_linux_network_tcp_retransmits_total[5m]) > 10
          and
          rate(system_linux_network_tcp_retransmits_total[5m]) / on (job, instance) group_left () sum by (job, instance) (
            rate(system_network_packets_total{network_io_direction="transmit", system_device!="lo"}[5m])
            or
            rate(system_network_packet_count_total{network_io_direction="transmit", system_device!="lo"}[5m])
          ) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than 5% of the packets that a host sends are TCP retransmits.
          description: "{{ $labels.instance }} retransmits {{ $value | humanize }} segments a second."

  - name: system-exporter.exporter
    rules:
      - alert: SystemExporterCollectorFailing
        expr: system_exporter_collector_success == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A collector fails, so its metrics and their alerts are missing.
          description: "The {{ $labels.collector }} collector fails on {{ $labels.instance }}. The status page and the log say why."
      # A target is ours by its job's name, or because it once gave our page. The rule reads its own result, and so
      # remembers a target for as long as it is down, across a restart of Prometheus too.
      - record: instance:system_exporter:up
        expr: |
          up{job=~".*system-exporter.*"}
          or
          (up and on (job, instance) system_exporter_build_info)
          or
          (up == 0 and on (job, instance) last_over_time(instance:system_exporter:up[1h]))
      - alert: SystemExporterDown
        expr: instance:system_exporter:up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: An exporter, or its host, does not answer.
          description: "Prometheus cannot scrape {{ $labels.instance }}."
      - alert: SystemExporterAbsent
        expr: absent(system_exporter_build_info)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Prometheus scrapes no system-exporter at all.
          description: No target gives system_exporter_build_info. Check the scrape configuration or the monitor's labels.
