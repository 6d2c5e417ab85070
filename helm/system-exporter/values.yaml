# No image is published. Build the Dockerfile, push the image, and name it here.
image:
  registry: ""
  repository: system-exporter
  # The chart's appVersion unless set.
  tag: ""
  # sha256:...
  digest: ""
  pullPolicy: IfNotPresent
# - name: my-registry
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""
namespaceOverride: ""
# Labels for every object, and for the pods.
commonLabels: {}

# The exporter's configuration file. A change rolls the pods.
# The chart itself sets web.listen_address, web.config and path, and refuses them here.
config:
  collectors:
    network:
      interfaces:
        # The node's end of each pod's link, which comes and goes with the pod. A list of your own replaces this one.
        exclude: ["veth*", "cali*", "lxc*", "azv*", "eni???????????", "gke???????????"]

# More flags, such as --collector.textfile.directory=/host/root/var/lib/metrics. Those that the chart sets are refused.
extraArgs: []
# More environment variables, as NAME: value. OTEL_RESOURCE_ATTRIBUTES adds to the node's name.
env: {}

# TLS and passwords. Helm cannot see into the Secret, so `tls` and `clientAuth` tell it what the file sets up.
webConfig:
  # A Secret with a web configuration file and the files that it names, mounted at /etc/system-exporter/web.
  secretName: ""
  # The file's key in the Secret.
  key: web-config.yaml
  # The file has a tls_server_config: probes, monitors and the test use HTTPS.
  tls: false
  # The file requires client certificates, and the kubelet has none: probes and the test only open a connection.
  clientAuth: false

# The node's root, read-only at /host/root. Without it only /proc and /sys are mounted, and `filesystem` is off.
hostRootFsMount:
  enabled: true
  # With None, what the node mounts after the pod starts cannot be measured.
  mountPropagation: HostToContainer
# The node's interfaces, sockets and processes are read through its /proc, so neither of these is needed for them.
# With hostNetwork, service.port is opened on the node.
hostNetwork: false
hostPID: false

# Volumes for the pod, and their mounts in the container, as Kubernetes spells them.
extraVolumes: []
extraVolumeMounts: []

# Of the pod.
securityContext:
  runAsNonRoot: true
  runAsUser: 65534
  runAsGroup: 65534
  fsGroup: 65534
  seccompProfile:
    type: RuntimeDefault
containerSecurityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# docs/kubernetes.md has the reasons for these. There is no CPU limit: throttling would slow the scrapes of a busy node.
resources:
  requests:
    cpu: 10m
    memory: 96Mi
  limits:
    memory: 256Mi

# Probes ask /-/healthy and /-/ready, which collect nothing. They are patient, since a starved node is worth watching.
livenessProbe:
  initialDelaySeconds: 0
  periodSeconds: 20
  timeoutSeconds: 10
  failureThreshold: 6
  successThreshold: 1
readinessProbe:
  initialDelaySeconds: 0
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 3
  successThreshold: 1

nodeSelector:
  kubernetes.io/os: linux
# Fargate and virtual-kubelet nodes have no host to read.
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions:
            - key: eks.amazonaws.com/compute-type
              operator: NotIn
              values: [fargate]
            - key: type
              operator: NotIn
              values: [virtual-kubelet]
# Every taint.
tolerations:
  - operator: Exists
priorityClassName: ""

updateStrategy:
  # Or OnDelete.
  type: RollingUpdate
  rollingUpdate:
    # A dead node counts as unavailable: with 1, it would stall every rollout.
    maxUnavailable: 10%

daemonsetAnnotations: {}
podAnnotations: {}
podLabels: {}

# The exporter never calls the Kubernetes API, so no token is mounted.
serviceAccount:
  create: true
  # Unless set, the release's full name, or "default" when none is created.
  name: ""
  annotations: {}

service:
  enabled: true
  type: ClusterIP
  # None makes it headless.
  clusterIP: ""
  # Also the port that the exporter listens on.
  port: 9464
  portName: metrics
  annotations: {}
  labels: {}

# Allows no egress, and ingress to the exporter's port alone.
networkPolicy:
  enabled: false
  # Ingress rules in place of "from anywhere". The pod of `helm test` is always let in.
  ingress: []

# Objects for the Prometheus Operator. Switch on one of the two monitors.
# Both set the labels `node` and `instance` to the node's name.
prometheus:
  # A ServiceMonitor.
  monitor:
    enabled: false
    # The exporter's namespace unless set.
    namespace: ""
    # The labels that your Prometheus selects by, such as release: kube-prometheus-stack.
    additionalLabels: {}
    # The label whose value becomes `job`.
    jobLabel: app.kubernetes.io/name
    # Prometheus's own unless set.
    interval: ""
    scrapeTimeout: ""
    # 0 is no limit.
    sampleLimit: 0
    # username and password, each as {name: SECRET, key: KEY}.
    basicAuth: {}
    # With webConfig.tls, `ca` is ca.crt of that Secret and `serverName` is FULLNAME.NAMESPACE.svc, unless set here.
    # With webConfig.clientAuth, set `cert` and `keySecret`.
    tlsConfig: {}
    # These come after the chart's own.
    relabelings: []
    metricRelabelings: []
  # A PodMonitor, which needs no Service. The keys mean the same.
  podMonitor:
    enabled: false
    namespace: ""
    additionalLabels: {}
    jobLabel: app.kubernetes.io/name
    interval: ""
    scrapeTimeout: ""
    sampleLimit: 0
    basicAuth: {}
    tlsConfig: {}
    relabelings: []
    metricRelabelings: []
  # A PrometheusRule with files/rules.yaml.
  rules:
    enabled: false
    namespace: ""
    additionalLabels: {}
    # Names of alerts to leave out.
    disabled: []

# A ConfigMap with files/dashboard.json, for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  namespace: ""
  # The label that the sidecar looks for.
  labels:
    grafana_dashboard: "1"
  annotations: {}
