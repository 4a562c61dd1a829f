# deployment: the service, with hooks, the console and metrics. cronjob: `syncd --once`.
mode: deployment
# More than one needs PostgreSQL.
replicas: 1

# The name of every object. Default: the release's name, plus "-syncd" unless it has that word.
# It renames the volume too: on an existing release, set persistence.existingClaim to the old one.
fullnameOverride: ""
# Labels for every object and pod.
commonLabels: {}

image:
  # Required. No image is published: build deploy/Dockerfile and push it to your own registry.
  repository: ""
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# Required. Each key of this Secret is a file beside the configuration: write ${file:KEY}.
existingSecret: ""
# More files beside the configuration, such as a CSV, from ConfigMaps or Secrets of your own.
# For example: [{configMap: {name: staff}}, {secret: {name: freelancers}}]
extraFiles: []

# syncd's configuration, except for `state` and `server.listen`, which the chart sets.
config:
  team:
    api_key: ${file:api-key}
  sources: {}
  rules: []
  # These two also drive the CronJob, which needs a cron line.
  schedule: "*/5 * * * *"
  timezone: UTC

# A Job runs `syncd check --offline` first, so that a mistake in `config` fails the install or upgrade.
configCheck:
  enabled: true

# The state is SQLite on a volume, unless postgresql.urlKey is set.
persistence:
  enabled: true
  existingClaim: ""
  storageClass: ""
  size: 1Gi
postgresql:
  # The key of existingSecret that holds a postgresql:// URL.
  urlKey: ""

cronJob:
  # Ends a Job that cannot start, which would block all later ones. Keep it above timeouts.run.
  activeDeadlineSeconds: 3600

resources:
  requests: {cpu: 50m, memory: 192Mi}
  limits: {memory: 1Gi}

serviceAccount:
  # To use an account that exists, set this to false and give its name.
  create: true
  name: ""
  # For workload identity.
  annotations: {}
podLabels: {}
podAnnotations: {}

# Passes the console and the hooks, but not /metrics or the probes.
ingress:
  enabled: false
  host: ""
  className: ""
  annotations: {}
  # For example: [{secretName: syncd-tls, hosts: [syncd.agency.com]}]
  tls: []
  # Leaves out the console too.
  hooksOnly: false

# Allows one pod to be evicted at a time, unless you add minAvailable or maxUnavailable.
podDisruptionBudget:
  enabled: false

# These two need the Prometheus Operator, and the labels that your Prometheus selects by.
serviceMonitor:
  enabled: false
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
  # Where your copy of this repository can be read, such as https://git.agency.com/it/syncd/blob/main.
  # Each alert's runbook_url is docs/operating.md under it.
  runbookBaseUrl: ""

networkPolicy:
  enabled: false
  # The peers that may reach the service, such as Prometheus and an ingress. Empty: none.
  from: []
  # Egress rules, which must allow DNS too. Empty: egress is not limited.
  egress: []

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  # Otherwise every mount would open the state, mode 0600, to the group.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}

env: []
envFrom: []
# In a CronJob, a container that keeps running would keep the Job from ending. Put it in
# initContainers with `restartPolicy: Always` instead (Kubernetes 1.29 or later).
extraContainers: []
initContainers: []
extraVolumes: []
extraVolumeMounts: []
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
# A constraint without a labelSelector gets the one for syncd's pods.
topologySpreadConstraints: []
