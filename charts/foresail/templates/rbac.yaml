{{- define "foresail.scalingRules" -}}
- apiGroups: [foresail.dev]
  resources: [workloadforecasts]
  verbs: [get, list, watch, patch] # patch removes the finalizer that earlier releases set
- apiGroups: [foresail.dev]
  resources: [workloadforecasts/status]
  verbs: [patch]
- apiGroups: [foresail.dev]
  resources: [forecastmodels]
  verbs: [get, create, patch, delete]
{{- if not .Values.watchNamespaces }}
- apiGroups: [foresail.dev]
  resources: [demandevents]
  verbs: [list, watch]
- apiGroups: [""]
  resources: [namespaces]
  verbs: [list, watch] # for the namespaceSelector of a DemandEvent
{{- end }}
- apiGroups: [apps]
  resources: [deployments, statefulsets]
  verbs: [get, list, watch]
- apiGroups: [apps]
  resources: [replicasets]
  verbs: [get]
- apiGroups: [apps]
  resources: [deployments/scale, statefulsets/scale, replicasets/scale]
  verbs: [get, patch]
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch]
- apiGroups: [metrics.k8s.io]
  resources: [pods]
  verbs: [list]
- apiGroups: [autoscaling]
  resources: [horizontalpodautoscalers]
  verbs: [get, list, watch, patch] # patch raises minReplicas in mode HpaFloor
- apiGroups: [keda.sh]
  resources: [scaledobjects]
  verbs: [list, watch]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
{{- range .Values.rbac.extraTargets }}
- apiGroups: [{{ .apiGroup | quote }}]
  resources: [{{ .resource }}]
  verbs: [get]
- apiGroups: [{{ .apiGroup | quote }}]
  resources: [{{ .resource }}/scale]
  verbs: [get, patch]
{{- end }}
{{- end }}

{{- define "foresail.ownRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create] # which cannot be limited by name
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "foresail.fullname" . }}]
  verbs: [get, update]
{{- if .Values.training.jobs.enabled }}
- apiGroups: [batch]
  resources: [jobs]
  verbs: [get, create, delete]
- apiGroups: [""]
  resources: [pods]
  verbs: [list] # to see a training end in a pod that a mesh's sidecar keeps running
{{- end }}
{{- end }}

{{- define "foresail.trainingRules" -}}
- apiGroups: [foresail.dev]
  resources: [forecastmodels]
  verbs: [create, patch]
{{- end }}

{{- if .Values.rbac.create }}
{{- $name := include "foresail.globalName" . }}
{{- $account := include "foresail.serviceAccount" . }}
{{- $watched := .Values.watchNamespaces }}
{{- include "foresail.grant" (dict "root" . "name" $name "account" $account "namespaces" $watched "rules" (include "foresail.scalingRules" .)) }}
{{- include "foresail.grant" (dict "root" . "name" (print $name "-leader") "account" $account "namespaces" (list .Release.Namespace) "rules" (include "foresail.ownRules" .)) }}
{{- if .Values.training.jobs.enabled }}
{{- include "foresail.grant" (dict "root" . "name" (print $name "-training") "account" (print $account "-training") "namespaces" $watched "rules" (include "foresail.trainingRules" .)) }}
{{- end }}
{{- range $role := .Values.rbac.extraClusterRoles }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ printf "%s:%s" $name $role | quote }}
  labels:
    {{- include "foresail.labels" $ | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ quote $role }}
subjects:
  {{- range $suffix := ternary (list "" "-training") (list "") $.Values.training.jobs.enabled }}
  - kind: ServiceAccount
    name: {{ $account }}{{ $suffix }}
    namespace: {{ $.Release.Namespace | quote }}
  {{- end }}
{{- end }}
{{- end }}
