//! Loopback servers in place of the API server and of the proxies before a Prometheus.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox};

pub const TOKEN: &str = "the-users-token";

pub struct Request {
    pub method: String,
    /// With the query string, to which a form in the body is added.
    pub target: String,
    pub has_token: bool,
}

/// A status and a body.
type Reply = (u16, String);

/// Serves until the tests end, and gives its address.
pub fn serve(tls: Option<Arc<rustls::ServerConfig>>, reply: impl Fn(&Request) -> Reply + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            // A client that gives up is no fault of the server.
            let _ = match tls.clone().map(|config| rustls::ServerConnection::new(config).unwrap()) {
                Some(connection) => answer(rustls::StreamOwned::new(connection, stream), &reply),
                None => answer(stream, &reply),
            };
        }
    });
    address
}

fn answer(stream: impl Read + Write, reply: &impl Fn(&Request) -> Reply) -> Option<()> {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| head.iter().find_map(|line| Some(line.to_lowercase().strip_prefix(name)?.to_owned()));
    let mut body = vec![0; header("content-length: ").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let mut words = head.first()?.split(' ').map(str::to_owned);
    let (method, mut target) = (words.next()?, words.next()?);
    if header("content-type: application/x-www-form").is_some() {
        target += &format!("?{}", String::from_utf8_lossy(&body));
    }
    let has_token = header("authorization: bearer ").is_some_and(|token| token == TOKEN);
    let (status, body) = reply(&Request { method, target, has_token });
    let (stream, length) = (reader.get_mut(), body.len());
    write!(stream, "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}").ok()?;
    stream.flush().ok()
}

/// What the server at `url` replies to a GET of `target`.
pub fn forward(url: &str, target: &str) -> Reply {
    let mut stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
    stream.write_all(format!("GET {target} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
    let text = std::io::read_to_string(stream).unwrap();
    (text["HTTP/1.0 ".len()..][..3].parse().unwrap(), text.split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// Makes the authority `ca.crt`, and settings for a server on loopback that it vouches for.
pub fn tls(sandbox: &Sandbox) -> Arc<rustls::ServerConfig> {
    let signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("server", signed)] {
        let flags = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"
        );
        Ran::from(sandbox.command("openssl").args(flags.split_whitespace())).ok();
    }
    let certificate = CertificateDer::from_pem_file(sandbox.path("server.crt")).unwrap();
    let key = PrivateKeyDer::from_pem_file(sandbox.path("server.key")).unwrap();
    let builder = rustls::ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
    builder
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key)
        .unwrap()
        .into()
}

/// Starts an API server that has `objects`, each under its plural, and makes it the sandbox's cluster. Its proxy for
/// Services leads to `prometheus`. It allows everything, and refuses to be written to.
pub fn cluster(sandbox: &Sandbox, tls: Arc<rustls::ServerConfig>, objects: Value, prometheus: Option<String>) {
    let address = serve(Some(tls), move |Request { method, target, .. }| {
        let path = target.split('?').next().unwrap();
        let last = path.rsplit('/').next().unwrap();
        let found = match (method.as_str(), last) {
            ("POST", "selfsubjectaccessreviews") => json!({"status": {"allowed": true}}),
            ("GET", _) if path.contains("/proxy/") => {
                let rest = target.split_once("/proxy").unwrap().1;
                return prometheus.as_ref().map_or((401, String::new()), |url| forward(url, rest));
            }
            ("GET", "version") => {
                let keys = ["buildDate", "compiler", "gitCommit", "gitTreeState", "goVersion", "platform"];
                let known = [("major", "1"), ("minor", "33+"), ("gitVersion", "v1.33.1")];
                keys.map(|key| (key, "")).into_iter().chain(known).collect()
            }
            ("GET", _) if objects[last].is_object() => objects[last].clone(),
            ("GET", _) if last.ends_with('s') => {
                let items =
                    objects.get(last).filter(|_| !target.contains("labelSelector") || last == "servicemonitors");
                json!({"metadata": {}, "items": items.unwrap_or(&json!([]))})
            }
            ("GET", _) => return (404, json!({"status": "Failure", "code": 404, "reason": "NotFound"}).to_string()),
            _ => panic!("{method} {target} would change the cluster"),
        };
        (200, found.to_string())
    });
    let authority = BASE64_STANDARD.encode(sandbox.read("ca.crt"));
    let kubeconfig = json!({
        "current-context": "a",
        "clusters": [{"name": "a", "cluster": {"server": format!("https://{address}"), "certificate-authority-data": authority}}],
        "users": [{"name": "a", "user": {"token": TOKEN}}],
        "contexts": [{"name": "a", "context": {"cluster": "a", "user": "a", "namespace": "web"}}],
    });
    std::fs::write(sandbox.kubeconfig(), kubeconfig.to_string()).unwrap();
}
