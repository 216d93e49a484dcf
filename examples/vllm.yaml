# vLLM as a queue: the work is tokens, and a replica is a GPU. The queries are tested on a real Prometheus with series
# named as vLLM names them, but no real vLLM was run.
#
# A token of a prompt counts as a tenth of one that is generated. Measure that weight and perReplica for your model and GPU.
apiVersion: foresail.dev/v1alpha1
kind: WorkloadForecast
metadata:
  name: llama
spec:
  scaleTargetRef:
    name: llama
  minReplicas: 1 # the series come from the pods, so nothing could wake the first
  maxReplicas: 16
  leadTime: 8m # a node, the image and the weights; remove it to have it measured
  startCost: 15m
  metrics:
    - name: tokens
      perReplica: "2500" # weighted tokens a second, at a full batch
      queue:
        maxWait: 20s
        # These counters flatten when the GPUs are full. Arrivals are this plus the growth of the backlog.
        completions: |-
          sum(rate(vllm:generation_tokens_total{model_name="llama"}[2m]))
            + 0.1 * sum(rate(vllm:prompt_tokens_total{model_name="llama"}[2m]))
        # The requests that wait, each with the last hour's mean of tokens, or with 400 if none has finished.
        backlog: |-
          sum(vllm:num_requests_waiting{model_name="llama"}) * (
            (sum(rate(vllm:generation_tokens_total{model_name="llama"}[1h]))
              + 0.1 * sum(rate(vllm:prompt_tokens_total{model_name="llama"}[1h])))
            / (sum(rate(vllm:request_success_total{model_name="llama"}[1h])) > 0)
            or vector(400))
  guards:
    - name: first-token
      query: histogram_quantile(0.95, sum by (le) (rate(vllm:time_to_first_token_seconds_bucket{model_name="llama"}[2m])))
      above: "30"
