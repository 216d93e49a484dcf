apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "foresail.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "foresail.operatorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "foresail.operatorLabels" . | nindent 8 }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        kubectl.kubernetes.io/default-container: operator
        {{- if include "foresail.hasConfig" . }}
        checksum/config: {{ include (print .Template.BasePath "/configmap.yaml") . | sha256sum }}
        {{- end }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ include "foresail.serviceAccount" . }}
      {{- include "foresail.pod" . | nindent 6 }}
      {{- with include "foresail.optional" (list .Values "nodeSelector" "tolerations" "priorityClassName" "topologySpreadConstraints" "affinity") }}
      {{- . | nindent 6 }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "foresail.operatorLabels" . | nindent 20 }}
      {{- end }}
      containers:
        - name: operator
          args:
            - operator
            {{- include "foresail.sourceArgs" . | nindent 12 }}
            - --listen={{ .Values.listenAddress }}:8080
            - --lease-name={{ include "foresail.fullname" . }}
            - --lease-duration={{ .Values.leaseDuration }}
            - --backfills={{ .Values.backfills }}
            - --training-threads={{ .Values.training.threads }}
            - --training-timeout={{ .Values.training.timeout }}
            - --log-format={{ .Values.log.format }}
            - {{ printf "--log-level=%s" .Values.log.level | quote }}
            {{- with .Values.watchNamespaces }}
            - --namespaces={{ join "," . }}
            {{- end }}
            {{- with .Values.selector }}
            - {{ printf "--selector=%s" . | quote }}
            {{- end }}
            {{- if .Values.training.jobs.enabled }}
            - --job-template=/etc/foresail/config/training-job.yaml
            - --max-jobs={{ .Values.training.jobs.maxConcurrent }}
            {{- end }}
            {{- if .Values.liveView.enabled }}
            - --live-view
            {{- end }}
            {{- range $resource, $price := .Values.prices }}
            {{- /* `--set` gives a fraction as text. */}}
            {{- if float64 $price }}
            - --{{ $resource }}-price={{ $price }}
            {{- end }}
            {{- end }}
            {{- with .Values.extraArgs }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- include "foresail.container" . | nindent 10 }}
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
