//! `backtest` on a real Prometheus, which must be on the `PATH` with `promtool`.

use std::{
    net::TcpListener,
    process::{Child, Stdio},
    time::Duration,
};

use crate::sandbox::{Ran, START, Sandbox, assert_holds, demand, irregular, trace};

pub struct Prometheus {
    child: Child,
    pub url: String,
    /// The time after its last sample.
    end: i64,
}

impl Prometheus {
    /// One whose `http_requests_total{service="shop"}` has grown at the rate [`demand`] until now.
    /// The pods of `shop` and `shop-api` have used 1 KiB and 50 KiB of memory.
    pub fn start(sandbox: &Sandbox, minutes: usize) -> Self {
        Self::serving(sandbox, |end| {
            let (mut samples, mut total) = (String::new(), 0.0);
            for minute in 0..minutes {
                total += 60.0 * demand(minute);
                let time = end - 60 * (minutes - minute) as i64;
                samples += &format!("http_requests_total{{service=\"shop\"}} {total} {time}\n");
            }
            for (pod, scale) in [("shop-7d4b9c6f5d-x2k9q", 1.0), ("shop-api-7d4b9c6f5d-x2k9q", 50.0)] {
                let series =
                    format!("container_memory_working_set_bytes{{namespace=\"web\",pod=\"{pod}\",container=\"app\"}}");
                samples.extend((1..=120).rev().map(|ago| format!("{series} {} {}\n", scale * 1024.0, end - 60 * ago)));
            }
            samples
        })
    }

    /// `samples` gives the history before a time, as OpenMetrics.
    pub fn serving(sandbox: &Sandbox, samples: impl FnOnce(i64) -> String) -> Self {
        let end = jiff::Timestamp::now().as_second() / 60 * 60;
        sandbox.write("samples", samples(end) + "# EOF\n");
        sandbox.write("prometheus.yml", "");
        let import = "tsdb create-blocks-from --max-block-duration=48h openmetrics samples data";
        Ran::from(sandbox.command("promtool").args(import.split(' '))).ok();
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let flags = format!("--config.file=prometheus.yml --storage.tsdb.path=data --web.listen-address={address}");
        let child = sandbox.command("prometheus").args(flags.split(' ')).stderr(Stdio::null()).spawn().unwrap();
        let server = Self { child, url: format!("http://{address}"), end };
        let probe = format!("backtest --prometheus-url {} --query nothing --since 5m", server.url);
        let ready = (0..300).any(|_| {
            std::thread::sleep(Duration::from_millis(200));
            sandbox.run(&probe).stderr.contains("returns no data")
        });
        assert!(ready, "{:?}", sandbox.run(&probe));
        server
    }
}

impl Drop for Prometheus {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn history_from_prometheus_gives_the_same_result_as_a_file() {
    let sandbox = Sandbox::new();
    let server = Prometheus::start(&sandbox, 601);
    sandbox.write("trace.csv", trace(600, |minute| demand(minute + 1)));
    let from_file = sandbox.run("backtest trace.csv --model last --json").json();

    let (url, until) = (&server.url, server.end);
    let query = "sum(irate(http_requests_total[2m]))";
    let flags = format!("--until {until} --model last --json");
    let by_query = sandbox
        .run(&format!("backtest --prometheus-url {url} --query {query} --since 14d {flags} --manifest out.yaml"));
    assert_holds(&by_query.stderr, &["only 10h of the 14d"]);
    sandbox.write("sources.yaml", format!("sources: [{{name: main, url: '{url}/'}}]"));
    let by_manifest = sandbox.run(&format!("backtest -f out.yaml --sources sources.yaml --source main {flags}"));
    for result in [by_query.json(), by_manifest.json()] {
        assert_eq!([&result["foresail"], &result["hpa"]], [&from_file["foresail"], &from_file["hpa"]]);
        assert_holds(result["manifest"].as_str().unwrap(), &[query]);
    }

    let spec =
        "{scaleTargetRef: {name: shop}, maxReplicas: 9, metrics: [{name: memory, resource: memory, perReplica: 512}]}";
    sandbox.write(
        "memory.yaml",
        format!("{{kind: WorkloadForecast, metadata: {{name: shop, namespace: web}}, spec: {spec}}}"),
    );
    assert_eq!(sandbox.run(&format!("backtest -f memory.yaml --prometheus-url {url} {flags}")).json()["meanLoad"], 2.0);

    let counter = sandbox.run(&format!("backtest --prometheus-url {url} --query http_requests_total {flags}")).ok();
    assert_holds(&counter.stderr, &["raw counter"]);
    sandbox.run(&format!("backtest --prometheus-url {url} --query sum(")).fails(1, "parse error");
}

#[test]
fn a_manifests_inputs_are_fetched_with_its_metric() {
    let sandbox = Sandbox::new();
    // The model reads the time of day, so a series that ended now would give another result at each run.
    let end = START + 60 * 1500;
    let server = Prometheus::serving(&sandbox, |_| {
        let series = |name: &'static str, lead: usize| {
            (0..1500).map(move |at| format!("{name} {} {}\n", irregular(at + lead), end - 60 * (1500 - at as i64)))
        };
        series("orders", 0).chain(series("gateway", 6)).collect()
    });
    let spec = "{scaleTargetRef: {name: shop}, maxReplicas: 20, metrics: [{name: orders, query: orders, perReplica: 50}], \
                forecast: {inputs: [{name: typo, query: 'sum('}, {name: gateway, query: gateway}]}}";
    sandbox.write("shop.yaml", format!("{{kind: WorkloadForecast, metadata: {{name: shop}}, spec: {spec}}}"));
    let ran =
        sandbox.run(&format!("backtest -f shop.yaml --prometheus-url {} --until {end} --trials 1 --json", server.url));
    assert_holds(&ran.stderr, &["does without some or all of the series typo", "parse error"]);
    let result = ran.json();
    assert_eq!([0, 1].map(|at| result["model"]["inputs"][at]["used"] == true), [false, true]);
    assert!(result["foresail"]["minutesShort"].as_f64() <= Some(1.0), "{result}");
}

#[test]
fn a_queue_is_replayed_from_its_arrivals_and_one_that_does_not_exist_is_named() {
    let sandbox = Sandbox::new();
    // Nothing works the queue off, so its growth is all that arrives.
    let server = Prometheus::serving(&sandbox, |end| {
        let sample = |total: &mut f64, minute: usize| {
            *total += 60.0 * demand(minute);
            let time = end - 60 * (600 - minute) as i64;
            Some(format!("rabbitmq_queue_messages{{vhost=\"/\",queue=\"jobs\"}} {total} {time}\n"))
        };
        (0..600).scan(0.0, sample).collect()
    });
    let replay = |queue: &str, flags: &str| {
        let metrics = format!("[{{name: jobs, queue: {{maxWait: 90s, rabbitmq: {{queue: {queue}}}}}}}]");
        let spec = format!("{{scaleTargetRef: {{name: workers}}, maxReplicas: 90, metrics: {metrics}}}");
        let head = "apiVersion: foresail.dev/v1alpha1\nkind: WorkloadForecast\nmetadata: {name: workers}";
        sandbox.write("workers.yaml", format!("{head}\nspec: {spec}\n"));
        sandbox
            .run(&format!("backtest -f workers.yaml --prometheus-url {} --since 9h --model last {flags}", server.url))
    };
    let summary = replay("jobs", "--per-replica 50 --points points.csv --manifest out.yaml").ok().stdout;
    assert_holds(&summary, &["KEDA"]);
    let points = sandbox.read("points.csv");
    assert!(points.lines().next().unwrap().ends_with(",backlog"));
    let last: f64 = points.lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!((last / demand(599) - 1.0).abs() < 0.1, "{last} for {}", demand(599));
    assert_holds(&sandbox.read("out.yaml"), &["maxWait: 1m30s", "queue: jobs"]);
    replay("jbos", "").fails(1, "there is no RabbitMQ queue \"jbos\"");
    replay("jobs", "--query up").fails(2, "is a queue");

    sandbox.write("trace.csv", trace(600, demand));
    sandbox.run("backtest trace.csv --model last --max-wait 2m --manifest made.yaml").ok();
    assert_holds(&sandbox.run("backtest trace.csv -f made.yaml").ok().stdout, &["KEDA", "maxWait: 2m"]);
}
