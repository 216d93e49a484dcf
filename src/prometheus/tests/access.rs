//! Credentials, tenants and the sources file.

use axum::http::StatusCode;

use super::{
    client, load, sources,
    stub::{NOW, Stub, seven},
};
use crate::prometheus::Sources;

#[tokio::test]
async fn a_rotated_token_is_sent_at_once_without_its_newline() {
    let stub = Stub::start(|_, _| seven()).await;
    let token = tempfile::NamedTempFile::new().unwrap();
    let client = client(&stub.url, &format!("bearerTokenFile: {}", token.path().display()));
    assert_eq!(client.instant("up", NOW).await.unwrap_err().reason(), "CredentialsUnusable");
    for text in ["first\n", "second\r\n"] {
        std::fs::write(&token, text).unwrap();
        assert_eq!(client.instant("up", NOW).await, Ok(7.0));
    }
    let sent: Vec<_> = stub.seen().iter().map(|request| request.headers["authorization"].clone()).collect();
    assert_eq!(sent, ["Bearer first", "Bearer second"]);
}

#[tokio::test]
async fn basic_auth_comes_from_a_file_or_from_the_url() {
    let stub = Stub::start(|_, _| seven()).await;
    let password = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&password, "p@s+s\n").unwrap();
    let settings = format!("basicAuth: {{username: ops, passwordFile: {}}}", password.path().display());
    client(&stub.url, &settings).instant("up", NOW).await.unwrap();
    client(&stub.url.replace("//", "//ops:p%40s+s@"), "").instant("up", NOW).await.unwrap();
    let sent: Vec<_> = stub.seen().iter().map(|request| request.headers["authorization"].clone()).collect();
    assert_eq!(sent, ["Basic b3BzOnBAcytz"; 2]);
}

#[tokio::test]
async fn a_path_prefix_works_with_and_without_a_trailing_slash() {
    let stub = Stub::start(|_, _| seven()).await;
    for suffix in ["", "/", "/prom", "/prom/", "/prom/?dedup=true"] {
        client(&format!("{}{suffix}", stub.url), "").instant("up", NOW).await.unwrap();
    }
    let seen = stub.seen();
    let prefixes: Vec<_> = seen.iter().map(|request| request.uri.path().strip_suffix("/api/v1/query")).collect();
    assert_eq!(prefixes, ["", "", "/prom", "/prom", "/prom"].map(Some));
    assert_eq!(seen[4].params["dedup"], "true");
}

#[tokio::test]
async fn the_namespace_travels_in_a_header_or_a_parameter() {
    let stub = Stub::start(|_, _| seven()).await;
    let settings =
        "method: GET, headers: {X-Scope-OrgID: '{namespace}'}, params: {extra_label: 'namespace={namespace}'}";
    client(&stub.url, settings).instant("up&extra_label=other", NOW).await.unwrap();
    let request = &stub.seen()[0];
    assert_eq!((request.method.as_str(), request.headers["x-scope-orgid"].to_str().unwrap()), ("GET", "web"));
    assert_eq!((&*request.params["extra_label"], &*request.params["query"]), ("namespace=web", "up&extra_label=other"));
}

#[test]
fn a_source_serves_only_its_namespaces() {
    let reason = |sources: &Sources, name, namespace| sources.client(name, namespace).err().map(|error| error.reason());
    let limited = sources("http://127.0.0.1:1", "namespaces: [web], delay: 45s");
    assert_eq!(limited.client("main", "web").unwrap().delay(), 45);
    assert_eq!(reason(&limited, "main", "web-2"), Some("SourceForbidden"));
    assert_eq!(reason(&limited, "other", "web"), Some("UnknownSource"));
    assert_eq!(reason(&sources("http://127.0.0.1:1", "namespaces: []"), "main", "web"), Some("SourceForbidden"));
    assert_eq!(reason(&sources("http://127.0.0.1:1", ""), "main", "web|billing"), Some("SourceForbidden"));
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let elsewhere = Stub::start(|_, _| seven()).await;
    let location = elsewhere.url.clone();
    let stub = Stub::start(move |_, _| (StatusCode::TEMPORARY_REDIRECT, [("location", location.clone())])).await;
    let error = client(&stub.url, "headers: {X-Api-Key: hunter2-hunter2}").instant("up", NOW).await.unwrap_err();
    assert_eq!((error.reason(), elsewhere.seen().len()), ("Redirected", 0));
}

#[tokio::test]
async fn credentials_that_a_server_echoes_do_not_reach_the_error() {
    let stub = Stub::start(|request, count| {
        let echo = format!("{} {}", request.headers["authorization"].to_str().unwrap(), request.params["key"]);
        let bodies = [format!(r#"{{"status":"error","error":"no: {echo} hunter2"}}"#), format!("<html>{echo}")];
        (StatusCode::BAD_GATEWAY, bodies[count].clone())
    })
    .await;
    let client = client(&format!("{}?key=open-sesame", stub.url.replace("//", "//ops:hunter2@")), "");
    let closed = super::client("http://ops:hunter2@127.0.0.1:1/?key=open-sesame", "method: GET");
    for (client, told) in [(&client, "no: Basic [hidden]"), (&client, "an HTML page"), (&closed, "refused")] {
        let error = client.instant("up", NOW).await.unwrap_err();
        let text = format!("{error} {error:?}");
        assert!(text.contains(told), "{text}");
        assert!(!["hunter2", "open-sesame", "b3BzOmh1bnRlcjI"].iter().any(|secret| text.contains(secret)), "{text}");
    }
}

#[test]
fn mistakes_in_the_sources_file_are_named_without_their_values() {
    let cases = [
        ("{name: a, url: 'ops:hunter2@prometheus:9090'}", "http or https"),
        ("{url: 'http://p'}", "needs a name"),
        ("{name: a, url: 'http://p/api/v1/query'}", "must end before"),
        ("{name: a, url: 'http://ops:hunter2@p', bearerTokenFile: t}", "only one of"),
        ("{name: a, url: 'https://p', tls: {certFile: c}}", "go together"),
        ("{name: a, url: 'http://p', tls: {caFile: c}}", "https URL"),
        ("{name: a, url: 'http://p', bearerToken: hunter2}", "unknown field `bearerToken`"),
        ("{name: a, url: 'http://p', basicAuth: 'ops:hunter2'}", "basicAuth"),
        ("{name: a, url: 'http://p', headers: {X-Key: \"hunter2\\n\"}}", "one line"),
        ("{name: a, url: 'http://p', params: {query: up}}", "sets itself"),
        ("{name: a, url: 'http://p', scheme: {podLabel: 'a\"} or b{c'}}", "cannot be a name in a scheme"),
        ("{name: a, url: 'http://p', scheme: {namespaceLabel: ''}}", "cannot be a name in a scheme"),
        ("{name: a, url: 'http://p', scheme: {pod: name}}", "unknown field `pod`"),
        ("{name: a, url: 'http://p', labels: {'a b': c}}", "not a label name"),
        ("{name: a, url: 'http://p', scrapeInterval: 5m}", "at most 4m"),
        ("{name: a, url: 'http://p', timeout: 0s}", "from 1s"),
        ("{name: a, url: 'http://p'}, {name: a, url: 'http://q'}", "defined twice"),
        ("", "no Prometheus"),
    ];
    for (source, expected) in cases {
        let message = load(&format!("sources: [{source}]")).err().unwrap().to_string();
        assert!(message.contains(expected) && !message.contains("hunter2"), "{source}: {message}");
    }
}
