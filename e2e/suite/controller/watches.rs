//! Lists and watches through a proxy that stalls and drops them, and the way to the API server through a user's proxy.

use std::io::{Write, copy};
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::{forecast, hpa, set_demand, start, wait_for_reason};
use crate::harness::manifests::unscheduled;
use crate::harness::{
    Fault, Namespace, Operator, Prometheus, Proxy, Request, Server, now, run, settings, sleep, try_run, wait,
};

fn is_list_of(plural: &str, request: &Request) -> bool {
    request.path.contains(&format!("/{plural}?")) && !request.path.contains("watch=true")
}

fn is_watch_of(plural: &str, request: &Request) -> bool {
    request.path.contains(&format!("/{plural}?")) && request.path.contains("watch=true")
}

const HPAS: &str = "horizontalpodautoscalers";

#[test]
fn a_list_that_stalls_is_given_up_and_asked_for_again() {
    let namespace = Namespace::new("stalled-list");
    let (prometheus, proxy) = (Prometheus::start(&namespace, &[]), Proxy::to(&namespace.api_url()));
    // The first list is never answered, and its connection stays open.
    let first = Mutex::new(None);
    proxy.inject_when(move |request| {
        let stalls = is_list_of(HPAS, request) && *first.lock().unwrap().get_or_insert(request.time) == request.time;
        stalls.then_some(Fault::Hang)
    });
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", 250, json!({}))]);
    let operator = Operator::start_behind(&namespace, &proxy.url(), &["--prometheus-url", &prometheus.url()]);
    namespace.wait_for_replicas("shop", 3);
    assert!(operator.log().contains("the list failed: the API server did not answer in time"));
}

#[test]
fn a_first_list_that_is_only_slow_is_no_failure() {
    let namespace = Namespace::new("slow-list");
    let (prometheus, proxy) = (Prometheus::start(&namespace, &[]), Proxy::to(&namespace.api_url()));
    proxy.inject_when(|request| is_list_of(HPAS, request).then_some(Fault::Delay(8.0)));
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", 250, json!({}))]);
    let operator = Operator::start_behind(&namespace, &proxy.url(), &["--prometheus-url", &prometheus.url()]);
    namespace.wait_for_replicas("shop", 3);
    assert!(!operator.log().contains("not known who else scales the target"));
}

#[test]
fn watches_that_keep_failing_are_tried_ever_more_rarely_and_miss_nothing() {
    let namespace = Namespace::new("dropped-watch");
    let (prometheus, proxy) = (Prometheus::start(&namespace, &[]), Proxy::to(&namespace.api_url()));
    // One kind's watches are dropped, and the other's end with a success and no event.
    proxy.inject_when(|request| match request {
        _ if is_watch_of(HPAS, request) => Some(Fault::Cut),
        _ => is_watch_of("pods", request).then(|| Fault::answer(200, "content-type: application/json\r\n", "")),
    });
    let _operator = Operator::start_behind(&namespace, &proxy.url(), &["--prometheus-url", &prometheus.url()]);
    let end = now() + 20.0;
    namespace.apply(&[unscheduled("shop", 1), hpa("shop", "shop", 1, 9), forecast("shop", 250, json!({}))]);
    sleep(end - now());
    for plural in [HPAS, "pods"] {
        let tries: Vec<f64> = proxy.requests().iter().filter(|it| is_watch_of(plural, it)).map(|it| it.time).collect();
        let early = tries.iter().filter(|&&time| time < tries[0] + 20.0).count();
        // Pauses of at least 0.75, 1.5, 3, 6 and 12 s.
        assert!((1..=5).contains(&early), "{early} watches of {plural} in 20 s");
    }
    proxy.heal();
    wait_for_reason(&namespace, "shop", "Conflict", "HorizontalPodAutoscaler");
    assert_eq!(namespace.replicas("shop"), 1);

    // A watch that has been working goes on where it broke, with no new list.
    let count = |test: fn(&str, &Request) -> bool| proxy.requests().iter().filter(|it| test(HPAS, it)).count();
    let open = || proxy.passed().into_iter().rfind(|it| is_watch_of(HPAS, it)).filter(|it| now() > it.time + 15.0);
    wait("a watch of HPAs has lasted", || open().is_some());
    let (lists, watches, cut_at) = (count(is_list_of), count(is_watch_of), now());
    proxy.inject_when(move |request| (is_watch_of(HPAS, request) && request.time < cut_at).then_some(Fault::Cut));
    wait("the watch is resumed", || count(is_watch_of) > watches);
    namespace.kubectl(&["delete", "hpa", "shop"]);
    set_demand(&namespace, "shop", 450);
    namespace.wait_for_replicas("shop", 5);
    assert_eq!(count(is_list_of), lists);
}

#[test]
fn explain_goes_through_the_proxy_that_the_kubeconfig_or_the_environment_names() {
    let namespace = Namespace::new("user-proxy");
    let (_prometheus, _operator) = start(&namespace, &[]);
    namespace.apply(&[unscheduled("shop", 1), forecast("shop", 250, json!({}))]);
    namespace.wait_for_condition("shop", "Ready", true);

    let upstream = namespace.api_url().replace("http://", "");
    let asked = Arc::new(Mutex::new(Vec::new()));
    let tunnel = tunnel(upstream, asked.clone());
    let url = format!("http://{}", tunnel.address);
    let explain = |cluster: serde_json::Value, variables: &[(&str, &str)]| {
        let kubeconfig = json!({
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "only",
            "clusters": [{"name": "only", "cluster": cluster}],
            "users": [{"name": "only", "user": {}}],
            "contexts": [{"name": "only", "context": {"cluster": "only", "user": "only"}}],
        });
        let mut command = namespace.command(&settings::binary());
        for variable in ["HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"] {
            command.env_remove(variable);
        }
        command.env("KUBECONFIG", namespace.write_file("kubeconfig", &kubeconfig.to_string()));
        command.envs(variables.iter().copied()).args(["explain", "shop", "-n", &namespace.name]);
        command
    };
    let server = namespace.api_url();
    let was_asked = || !std::mem::take(&mut *asked.lock().unwrap()).is_empty();
    assert!(run(&mut explain(json!({"server": server, "proxy-url": url}), &[]), "").contains("shop"));
    assert!(was_asked());
    assert!(run(&mut explain(json!({"server": server}), &[("HTTPS_PROXY", &url)]), "").contains("shop"));
    assert!(was_asked());

    let exempt = [("HTTPS_PROXY", url.as_str()), ("NO_PROXY", "127.0.0.1")];
    assert!(try_run(&mut explain(json!({"server": server}), &exempt), "").success);
    assert!(!was_asked());
}

/// An HTTP proxy that connects to `upstream` alone, and notes each request.
fn tunnel(upstream: String, asked: Arc<Mutex<Vec<Request>>>) -> Server {
    Server::start(move |request, mut client| {
        assert_eq!((&*request.method, &request.path), ("CONNECT", &upstream));
        asked.lock().unwrap().push(request);
        let server = TcpStream::connect(&upstream)?;
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        std::thread::scope(|scope| {
            scope.spawn(|| copy(&mut &server, &mut &*client));
            copy(&mut &*client, &mut &server).ok();
            server.shutdown(Shutdown::Both)
        })
    })
}
