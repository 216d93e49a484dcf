//! Telling from its text that a query does not give total demand.
//!
//! A forecast needs a figure that stays the same when the count changes. A mean, a share, a latency and a backlog all
//! fall when replicas are added. They are known by the query's arithmetic and by the names of its series, so the verdict
//! is a likely one, and never a reason to refuse a query.

mod expression;
mod names;
mod quantity;
mod tokens;

use std::fmt;

/// What a query gives in place of total demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotDemand {
    /// A mean over the pods, or one pod's figure.
    Mean,
    Share,
    Latency,
    Backlog,
}

/// `None` if `query` may well be total demand, or cannot be read.
pub fn not_demand(query: &str) -> Option<NotDemand> {
    expression::quantity(&tokens::tokens(query)?)?.flaw()
}

/// A clause that follows "the query", with the remedy.
impl fmt::Display for NotDemand {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (what, remedy) = match self {
            Self::Mean => ("a mean or a figure for each pod", "the sum over all pods"),
            Self::Share => ("a share or a mean", "the amount itself, undivided"),
            Self::Latency => ("a latency", "the rate of requests, and put the latency in guards"),
            Self::Backlog => {
                ("a queue's length", "the rate of arrivals, or a metric with queue that has this as its backlog")
            }
        };
        write!(out, "looks like {what}, which falls as replicas are added. foresail needs total demand: give {remedy}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_all(expected: Option<NotDemand>, queries: &str) {
        let wrong: Vec<_> =
            queries.lines().map(|it| (it.trim(), not_demand(it))).filter(|it| it.1 != expected).collect();
        assert_eq!(wrong, []);
    }

    #[test]
    fn a_total_stays_one_when_it_is_scaled_smoothed_or_joined() {
        assert_all(
            None,
            r#"sum(rate(calls_total{path="/avg(x)/count(y)",note='a\'/b'}[1m])) # / count(up)
            sum(increase(calls_total[5m])) / (5 * 60) * 1e-3
            0.5 * sum(rate(calls_total[1m])) + sum(rate(calls_total[1m] offset 1w)) / 2
            avg_over_time(sum(rate(calls_total[1m]))[10m:30s])
            sum(quantile_over_time(0.9, open_sessions[10m]))
            sum_over_time(sum(open_sessions)[5m:]) / count_over_time(sum(open_sessions)[5m:])
            clamp_min(ceil(sum(rate(calls_total[1m]))), 1) or on() vector(0)
            sum(avg by (pod) (rate(calls_total[1m])))
            max(sum by (prometheus_replica) (rate(calls_total[1m])))
            sum without (pod) (rate(calls_total[1m]))
            avg(rate(calls_total[1m])) * count(up{job="till"})
            sum(rate(calls_total[1m]) * on (pod) group_left (node) kube_pod_info)
            (sum(rate(calls_total[1m]))) * ((sum(rate(calls_total[1m]))) > bool 2)
            sum(rate(call_duration_seconds_count[1m]))
            sum(rate(call_duration_seconds_sum[1m]))
            sum(rate(broker_queue_messages_published_total{queue="mail"}[1m]))
            sum(rate(jobs_enqueued_total[1m]))
            sum(topic_offset) - sum(topic_offset offset 1m)
            sum(job:call_duration_seconds_count:rate5m)
            sum(pod:container_cpu_usage_seconds_total:sum_irate)
            sum(DCGM_FI_DEV_GPU_UTIL)
            max(players_online)
            vector(0)"#,
        );
    }

    #[test]
    fn a_figure_for_each_pod_is_a_mean() {
        assert_all(
            Some(NotDemand::Mean),
            r#"avg(rate(calls_total[1m]))
            100 * scalar(AVG(open_sessions) BY (job))
            sum(rate(calls_total[1m])) / count(up == 1)
            sum(rate(calls_total[1m])) / scalar(clamp_min(max(kube_statefulset_status_replicas_ready), 1))
            (sum(rate(calls_total[1m])) / on () group_left sum(up{job="till"})) or vector(0)
            sum(rate(calls_total[1m]) / scalar(sum(kube_pod_status_ready{condition="true"})))
            max(sum by (pod) (rate(calls_total[1m])))
            max_over_time(avg(open_sessions)[5m:])
            sum(rate(calls_total[1m])) by (pod)
            till:calls_per_pod:rate1m"#,
        );
    }

    #[test]
    fn a_quotient_of_two_series_is_a_share() {
        assert_all(
            Some(NotDemand::Share),
            r#"sum(rate(calls_total{code="500"}[1m])) / sum(rate(calls_total[1m])) * 100
            1 - sum(workers_idle) / sum(workers)
            max(pool_usage_ratio)
            {"pool.utilization", name="db"}"#,
        );
    }

    #[test]
    fn a_time_for_each_request_is_a_latency() {
        assert_all(
            Some(NotDemand::Latency),
            r#"1000 * histogram_quantile(0.9, sum by (le) (rate(call_seconds_bucket[1m])))
            sum(rate(call_seconds_sum[1m])) / sum(rate(call_seconds_count[1m]))
            max(call_time{quantile="0.99"})
            till:call:p95
            max(oldest_message_age_seconds)"#,
        );
    }

    #[test]
    fn what_waits_is_a_backlog() {
        assert_all(
            Some(NotDemand::Backlog),
            r#"sum(kafka_consumergroup_lag{topic="mail"})
            sum(topic_current_offset) - sum(consumer_current_offset)
            max(aws_sqs_approximate_number_of_messages_visible_average)
            avg_over_time(ActiveMQ_QueueSize[5m]) / 10
            sum(vllm:num_requests_waiting)
            vllm:num_requests_waiting{model_name="llama"}
            avg(vllm_num_requests_waiting)
            sum(vllm:num_requests_running) + sum(vllm:num_requests_waiting)
            sum(vllm:num_requests_swapped)
            sum(sglang:num_queue_reqs)
            sum(tgi_queue_size)
            sum(llamacpp:requests_deferred)
            sum(nv_inference_pending_request_count)
            sum(ray_serve_deployment_queued_queries)
            sum(tasks{state="pending"})
            sum(messages{queue="mail"}) or vector(0)"#,
        );
    }

    #[test]
    fn what_is_no_query_gets_no_verdict() {
        let deep = format!("{}avg(x){}", "(".repeat(100_000), ")".repeat(100_000));
        for query in ["", "avg(", "avg(x))", "avg(x{a=\"b)", "avg(é)", "a /", "x offset", &deep] {
            assert_eq!(not_demand(query), None, "{query:.20}");
        }
    }
}
