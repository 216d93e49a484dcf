//! The HTTP that the harness speaks: a blocking client, and a server that hands over the raw connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use super::now;

/// The status and body, or `None` if nothing answers.
pub fn http_get(url: &str) -> Option<(u16, String)> {
    send(|client| client.get(url))
}

pub fn http_post(url: &str, body: String) -> Option<(u16, String)> {
    send(|client| client.post(url).header("content-type", "application/json").body(body))
}

/// Sends a strategic merge patch to the API server.
pub fn http_patch(url: &str, body: String) -> Option<(u16, String)> {
    send(|client| client.patch(url).header("content-type", "application/strategic-merge-patch+json").body(body))
}

/// Any request, with JSON as its body. `url` may hold a user and a password.
pub fn http_send(method: reqwest::Method, url: &str, body: &str) -> Option<(u16, String)> {
    send(|client| client.request(method, url).header("content-type", "application/json").body(body.to_owned()))
}

fn send(request: impl FnOnce(&reqwest::Client) -> reqwest::RequestBuilder) -> Option<(u16, String)> {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> =
        LazyLock::new(|| tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap());
    static CLIENT: LazyLock<reqwest::Client> =
        LazyLock::new(|| reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30)).build().unwrap());
    RUNTIME.block_on(async {
        let response = request(&CLIENT).send().await.ok()?;
        Some((response.status().as_u16(), response.text().await.ok()?))
    })
}

/// A port for a program to listen on. It lies below the range from which the kernel picks, and is given out once, so
/// it stays free while the program starts or restarts.
pub fn free_port() -> u16 {
    static GIVEN: AtomicU32 = AtomicU32::new(0);
    let next = || (20_000 + (std::process::id() % 12 * 1000 + GIVEN.fetch_add(1, Ordering::Relaxed)) % 12_000) as u16;
    std::iter::repeat_with(next).find(|&port| TcpStream::connect(("127.0.0.1", port)).is_err()).unwrap()
}

/// A request as it arrived.
#[derive(Clone, Debug)]
pub struct Request {
    /// Unix time of arrival.
    pub time: f64,
    pub method: String,
    /// With its query string.
    pub path: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// The status with which the server behind a proxy answered, if it did.
    pub status: Option<u16>,
}

impl Request {
    fn read(stream: &TcpStream) -> io::Result<Self> {
        let mut reader = BufReader::new(stream);
        let mut lines = reader.by_ref().lines();
        let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        let mut words = first.split(' ').map(str::to_owned);
        let (method, path) = words.next().zip(words.next()).ok_or(io::ErrorKind::InvalidData)?;
        let header =
            |line: String| line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().into()));
        let headers = lines.map_while(|line| header(line.ok()?)).collect();
        let mut request = Self { time: now(), method, path, headers, body: Vec::new(), status: None };
        request.body.resize(request.header("content-length").and_then(|text| text.parse().ok()).unwrap_or(0), 0);
        reader.read_exact(&mut request.body)?;
        Ok(request)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// A parameter of the query string or of a form body.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let query = self.path.split_once('?').map_or("", |(_, query)| query);
        let mut pairs = url::form_urlencoded::parse(query.as_bytes()).chain(url::form_urlencoded::parse(&self.body));
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    /// Whether it would change something, if sent to the API server.
    pub fn is_write(&self) -> bool {
        self.method != "GET"
    }
}

/// Sends a whole response. `headers` are lines that each end in `\r\n`.
pub fn respond(mut stream: &TcpStream, status: u16, headers: &str, body: &str) -> io::Result<()> {
    let length = body.len();
    let response =
        format!("HTTP/1.1 {status} \r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n{body}");
    stream.write_all(response.as_bytes())
}

/// Serves one request on each connection, on a thread of its own, until dropped.
pub struct Server {
    pub address: SocketAddr,
    stopped: Arc<AtomicBool>,
}

impl Server {
    pub fn start(handle: impl Fn(Request, &TcpStream) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { address: listener.local_addr().unwrap(), stopped: Arc::default() };
        let (stopped, handle) = (server.stopped.clone(), Arc::new(handle));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !stopped.load(Ordering::Relaxed)) {
                let handle = handle.clone();
                std::thread::spawn(move || handle(Request::read(&stream)?, &stream));
            }
        });
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
        // Wakes the listener, so that it sees the flag.
        TcpStream::connect(self.address).ok();
    }
}
