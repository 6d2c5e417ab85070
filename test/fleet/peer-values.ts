// Values under the names of prometheus-community's prometheus-node-exporter chart.

const limits = (value: number) => ({
  sampleLimit: value,
  targetLimit: value,
  labelLimit: value,
  labelNameLengthLimit: value,
  labelValueLengthLimit: value,
});
const each = (keys: string, value: unknown) => Object.fromEntries(keys.split(/\s+/).map((key) => [key, value]));
const image = (repository: string) => ({ registry: "quay.io", repository, tag: "1", sha: "", pullPolicy: "Always" });

const monitor = {
  enabled: true,
  scheme: "http",
  attachMetadata: { node: false },
  ...limits(0),
  ...each("namespace jobLabel proxyUrl interval scrapeTimeout apiVersion", ""),
  ...each("additionalLabels basicAuth tlsConfig selectorOverride", {}),
  ...each("podTargetLabels relabelings metricRelabelings", []),
};

/** Every key of that chart, at the kind of value that it has there: what a file holds that began as a copy. */
export const PEER_DEFAULTS = {
  ...each("nameOverride fullnameOverride namespaceOverride dnsPolicy version", ""),
  ...each("env resources affinity podLabels commonLabels daemonsetAnnotations dnsConfig", {}),
  ...each("restartPolicy hostUsers terminationGracePeriodSeconds", null),
  ...each(
    `imagePullSecrets endpoints extraArgs extraHostVolumeMounts configmaps secrets sidecars sidecarVolumeMount
    sidecarHostVolumeMounts extraInitContainers extraManifests extraVolumes extraVolumeMounts`,
    [],
  ),
  ...each("hostNetwork hostPID", true),
  ...each("hostIPC releaseLabel", false),
  ...each("hostProcFsMount hostSysFsMount", { mountPropagation: "" }),
  ...each("livenessProbe readinessProbe", {
    httpGet: { httpHeaders: [], scheme: "http" },
    ...each("failureThreshold periodSeconds successThreshold timeoutSeconds", 1),
    initialDelaySeconds: 0,
  }),
  image: { registry: "quay.io", repository: "prometheus/node-exporter", tag: "", digest: "", distroless: false },
  revisionHistoryLimit: 10,
  global: { imagePullSecrets: [], imageRegistry: "" },
  kubeRBACProxy: {
    ...each("enabled enableHostPort enableProxyEndpointsHostPort", false),
    ...each("env containerSecurityContext resources", {}),
    ...each("extraArgs extraVolumeMounts", []),
    image: image("brancz/kube-rbac-proxy"),
    listenHost: ":",
    port: 8100,
    portName: "http",
    proxyEndpointsPort: 8888,
    tls: { enabled: false, tlsClientAuth: false },
  },
  tlsSecret: { enabled: false, caItem: "", certItem: "a", keyItem: "b", secretName: "tls", volumeName: "tls" },
  service: {
    ...each("clusterIP servicePort externalTrafficPolicy internalTrafficPolicy", ""),
    ...each("port targetPort", 9100),
    nodePort: null,
    listenOnAllInterfaces: true,
    annotations: { "prometheus.io/scrape": "true" },
    ipDualStack: { enabled: false, ipFamilies: ["IPv6", "IPv4"], ipFamilyPolicy: "PreferDualStack" },
  },
  prometheus: {
    monitor: { ...monitor, targetLabels: [], bearerTokenFile: null },
    podMonitor: {
      ...monitor,
      path: "/metrics",
      ...each("bearerTokenSecret authorization oauth2 params", {}),
      ...each("honorTimestamps honorLabels", true),
      ...each("enableHttp2 filterRunning followRedirects", ""),
    },
  },
  updateStrategy: { type: "RollingUpdate", rollingUpdate: { maxUnavailable: 1 } },
  serviceAccount: { create: true, name: null, imagePullSecrets: [], automountServiceAccountToken: false },
  rbac: { create: true },
  tolerations: [{ effect: "NoSchedule", operator: "Exists" }],
  terminationMessageParams: { enabled: false, terminationMessagePath: "/end", terminationMessagePolicy: "File" },
  permissionInitContainer: {
    image: image("prometheus/busybox"),
    securityContext: { runAsUser: 0, runAsGroup: 0, runAsNonRoot: false },
    fixes: { rapl: false, slabinfo: false },
    extraCommands: [],
  },
  verticalPodAutoscaler: { enabled: false, controlledResources: [], maxAllowed: {}, minAllowed: {} },
};

const token = { name: "scraper", key: "token" };
const changedMonitor = {
  enabled: true,
  ...limits(2_000_000),
  scheme: "https",
  tlsConfig: { insecureSkipVerify: true },
  proxyUrl: "http://proxy.example:3128",
  attachMetadata: { node: true },
  podTargetLabels: ["tier"],
  selectorOverride: { team: "{{ .Release.Name }}" },
};

/** Those of its values that do something here, each at work. */
export const PEER_CHANGES = {
  global: { imageRegistry: "mirror.example", imagePullSecrets: ["mirror", { name: "own" }] },
  imagePullSecrets: [{ name: "own" }],
  releaseLabel: true,
  commonLabels: { team: "{{ .Release.Name }}" },
  podLabels: { of: '{{ include "prometheus-node-exporter.fullname" . }}' },
  revisionHistoryLimit: 0,
  terminationGracePeriodSeconds: 0,
  restartPolicy: "Always",
  hostIPC: true,
  hostUsers: true,
  dnsPolicy: "Default",
  dnsConfig: { options: [{ name: "ndots", value: "2" }] },
  hostProcFsMount: { mountPropagation: "HostToContainer" },
  hostSysFsMount: { mountPropagation: "None" },
  extraArgs: ["--web.config.file=/web/config.yaml"],
  readinessProbe: { httpGet: { scheme: "https", httpHeaders: [{ name: "X-Probe", value: "1" }] } },
  terminationMessageParams: { enabled: true },
  serviceAccount: { imagePullSecrets: [{ name: "account" }], automountServiceAccountToken: true },
  service: {
    type: "NodePort",
    port: 9100,
    servicePort: 80,
    targetPort: 8443,
    nodePort: 30_100,
    externalTrafficPolicy: "Local",
    internalTrafficPolicy: "Local",
    ipDualStack: { enabled: true },
    listenOnAllInterfaces: false,
    labels: { in: "{{ .Release.Namespace }}" },
  },
  endpoints: ["192.0.2.7"],
  extraHostVolumeMounts: [
    { name: "jobs", hostPath: "/var/jobs", type: "Directory", mountPath: "/jobs", readOnly: true },
  ],
  configmaps: [{ name: "config", mountPath: "/settings" }],
  secrets: [{ name: "web.tls", mountPath: "/web" }],
  tlsSecret: { enabled: true, secretName: "{{ .Release.Name }}-tls", volumeName: "proxy-tls" },
  sidecars: [
    { name: "writer", command: ["sh", "-c", "sleep 1d"] },
    { name: "proxy", image: "proxy:1", securityContext: {}, volumeMounts: [{ name: "proxy-tls", mountPath: "/tls" }] },
  ],
  sidecarVolumeMount: [{ name: "textfiles", mountPath: "/textfiles", readOnly: false }],
  sidecarHostVolumeMounts: [{ name: "dev", hostPath: "/dev", mountPath: "/host/dev", mountPropagation: "None" }],
  extraInitContainers: [{ name: "prepare", image: "prepare:1" }],
  permissionInitContainer: { image: { repository: "busybox" }, fixes: { rapl: true }, extraCommands: ["true"] },
  verticalPodAutoscaler: { enabled: true, maxAllowed: { memory: "1Gi" }, updatePolicy: { updateMode: "Off" } },
  extraManifests: [
    "apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: {{ .Release.Name }}-text\n",
    { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "{{ .Release.Name }}-map" } },
  ],
  prometheus: {
    monitor: { ...changedMonitor, targetLabels: ["in"], bearerTokenFile: "/token" },
    podMonitor: {
      ...changedMonitor,
      authorization: { credentials: token },
      params: { "collect[]": ["cpu"] },
      honorLabels: true,
      ...each("honorTimestamps enableHttp2 filterRunning followRedirects", false),
    },
  },
};
