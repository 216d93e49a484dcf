//! A real Redis with its exporter, and worker pods on one of its streams.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{
    Namespace, Operator, Process, Prometheus, free_port, manifests, run, settings, try_run, wait, wait_for,
};
use crate::queues::{forecast, wait_for_reason};

const MESSAGES: usize = 200;

/// Takes one entry at a time, and acknowledges it half a second later. It also takes over those of ended pods.
const WORKER: &str = r#"
while :; do
  printf 'XAUTOCLAIM jobs workers %s 5000 0 COUNT 1\r\n' "$HOSTNAME"
  printf 'XREADGROUP GROUP workers %s COUNT 1 BLOCK 500 STREAMS jobs >\r\nPING\r\n' "$HOSTNAME"
  while read -r line || exit; do
    case $line in
      +PONG*) break ;;
      [1-9]*-[0-9]*) sleep 0.5; printf 'XACK jobs workers %s\r\n' "${line%?}" ;;
    esac
  done
done
"#;

fn workers(port: &str) -> Value {
    let script = format!(r#"while :; do busybox nc {} {port} -e sh -c "$WORKER"; sleep 1; done"#, settings::host());
    let container = json!({"command": ["sh", "-c", script], "env": [{"name": "WORKER", "value": WORKER}]});
    manifests::deployment_running("workers", 1, container)
}

#[test]
#[ignore = "needs redis_exporter: make e2e-neighbours"]
fn workers_come_from_zero_for_a_stream_even_if_redis_does_not_know_its_lag() {
    let namespace = Namespace::new("redis");
    let (address, port, metrics) = (settings::listen_address(), free_port().to_string(), free_port());
    let mut server = Command::new("redis-server");
    server.args(["--bind", &address, "--port", &port, "--protected-mode", "no", "--save", ""]);
    let _server = Process::start(server, namespace.path("redis.log"));
    let client = || {
        let mut client = Command::new("redis-cli");
        client.args(["-e", "-h", &address, "-p", &port]);
        client
    };
    wait("Redis has the group", || {
        try_run(client().args("XGROUP CREATE jobs workers 0 MKSTREAM".split(' ')), "").success
    });
    let mut exporter = Command::new(settings::redis_exporter());
    exporter.args([&format!("--redis.addr={address}:{port}"), &format!("--web.listen-address=127.0.0.1:{metrics}")]);
    exporter.arg("--check-streams=jobs");
    let _exporter = Process::start(exporter, namespace.path("redis-exporter.log"));
    let targets = json!([{"targets": [format!("127.0.0.1:{metrics}")]}]);
    let scrape = json!({"job_name": "redis", "scrape_interval": "2s", "static_configs": targets});
    let prometheus = Prometheus::start_with(&namespace, &[], json!({"scrape_configs": [scrape]}));
    let operator = Operator::start(&namespace, &["--prometheus-url", &prometheus.url()]);
    let of = |group: &str| json!({"maxWait": "20s", "redisStream": {"stream": "jobs", "group": group}});
    namespace.apply(&[
        workers(&port),
        forecast("workers", of("workers")),
        manifests::unscheduled("misspelt", 3),
        forecast("misspelt", of("wrokers")),
    ]);
    namespace.wait_for_replicas("workers", 0);
    wait("the worker has gone", || namespace.list("pod").len() == 3);
    let add = |count| run(&mut client(), &"XADD jobs * job 1\n".repeat(count));
    let gauge = |name: &str| operator.metric(name, &[("name", "workers")]);

    let ids = add(MESSAGES);
    run(client().args(["XDEL", "jobs", ids.lines().nth(MESSAGES - 2).unwrap()]), "");
    wait("the arrivals are seen", || gauge("foresail_demand") > Some(10.0));
    wait("the backlog is seen", || gauge("foresail_queue_backlog") > Some(MESSAGES as f64 / 2.0));
    assert_eq!(prometheus.value("redis_stream_group_lag"), None, "the deleted entry hides the lag");
    let mut most = 0;
    wait_for("every entry is taken", || {
        let unread = prometheus.value("max(redis_stream_last_entry_id) - max(redis_stream_group_last_delivered_id)")?;
        let replicas = namespace.replicas("workers");
        assert!(replicas > 0 || most == 0 || unread == 0.0, "no worker is left");
        most = most.max(replicas);
        (unread == 0.0).then_some(())
    });
    assert!(most > 1, "one worker would take {} s", MESSAGES / 2);
    namespace.wait_for_replicas("workers", 0);
    assert_eq!(wait_for("a scrape", || prometheus.value("redis_stream_group_messages_pending")), 0.0);
    let advice = wait_for_reason(&namespace, "misspelt", "MetricsAvailable", "QueueNotFound");
    assert!(advice.contains("XGROUP CREATE") && namespace.replicas("misspelt") == 3, "{advice}");
}
