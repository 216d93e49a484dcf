{{- if .Values.rbac.aggregateToUserRoles -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "foresail.globalName" . }}-view
  labels:
    {{- include "foresail.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [foresail.dev]
    resources: [workloadforecasts, forecastmodels, demandevents]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "foresail.globalName" . }}-edit
  labels:
    {{- include "foresail.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [foresail.dev]
    resources: [workloadforecasts]
    verbs: [create, update, patch, delete, deletecollection]
  - apiGroups: [foresail.dev]
    resources: [forecastmodels]
    verbs: [delete]
{{- end }}
