//! A real RabbitMQ for one test, and worker pods for its queues. Publishers and workers speak STOMP, which a shell can.

use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Command;

use reqwest::Method;
use serde_json::{Value, json};

use super::{Namespace, Process, free_port, http_send, manifests, settings, wait};

/// Also its password.
const USER: &str = "e2e";

/// Takes one message at a time, tells the topic `taken.QUEUE` of it, works, and acknowledges it. `read` drops the zero
/// byte that ends a frame, and RabbitMQ sends a line break after that.
const WORKER: &str = r#"
printf 'CONNECT\naccept-version:1.2\nhost:/\nlogin:%s\npasscode:%s\n\n\0' "$LOGIN" "$LOGIN"
printf 'SUBSCRIBE\nid:0\ndestination:/amq/queue/%s\nack:client-individual\nprefetch-count:1\n\n\0' "$QUEUE"
while read -r line; do
  case $line in
    ack:*) receipt=${line#ack:} ;;
    job*)
      printf 'SEND\ndestination:/topic/taken.%s\n\n%s\0' "$QUEUE" "${line#job }"
      sleep "$WORK"
      printf 'ACK\nid:%s\n\n\0' "$receipt"
      ;;
  esac
done
"#;

pub struct RabbitMq {
    server: Process,
    _names: Process,
    stomp_port: u16,
    management_port: u16,
    metrics_port: u16,
}

impl RabbitMq {
    /// Returns once it serves, after a quarter of a minute on an idle machine.
    pub fn start(namespace: &Namespace) -> Self {
        Self::start_with(namespace, "collect_statistics_interval = 1000\n")
    }

    /// The same with other lines of `rabbitmq.conf`. With statistics as quick as a test wants them, the management
    /// API gives a rate of 0 half of the time.
    pub fn start_with(namespace: &Namespace, more: &str) -> Self {
        let [amqp_port, stomp_port, management_port, metrics_port, names_port, node_port] =
            [(); 6].map(|()| free_port());
        let (folder, address) = (namespace.path(&format!("rabbitmq-{amqp_port}")), settings::listen_address());
        std::fs::create_dir(&folder).unwrap();
        let config = format!(
            "listeners.tcp.1 = {address}:{amqp_port}\nstomp.listeners.tcp.1 = {address}:{stomp_port}\n\
             management.tcp.ip = {address}\nmanagement.tcp.port = {management_port}\n\
             prometheus.tcp.ip = 127.0.0.1\nprometheus.tcp.port = {metrics_port}\n\
             distribution.listener.interface = 127.0.0.1\n\
             default_user = {USER}\ndefault_pass = {USER}\n{more}"
        );
        std::fs::write(folder.join("rabbitmq.conf"), config).unwrap();
        std::fs::write(folder.join("plugins"), "[rabbitmq_management,rabbitmq_prometheus,rabbitmq_stomp].").unwrap();

        // Erlang would start its name server for all addresses, and leave it running.
        let mut names = Command::new("epmd");
        names.args(["-address", "127.0.0.1", "-port", &names_port.to_string()]);
        let names = Process::start(names, folder.join("epmd.log"));
        let mut server = Command::new(settings::rabbitmq());
        server.current_dir(&folder).env("HOME", &folder).env("ERL_EPMD_PORT", names_port.to_string());
        // One scheduler that never spins leaves the cores to the other tests.
        server.env("ERL_AFLAGS", "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}");
        server.env("RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS", "-noinput +S 1 +sbwt none +sbwtdcpu none +sbwtdio none");
        // With this the script becomes the server, and does not stay as its parent.
        server.env("RABBITMQ_ALLOW_INPUT", "1");
        server.env("RABBITMQ_NODENAME", "rabbit@localhost").env("RABBITMQ_DIST_PORT", node_port.to_string());
        let files = [("CONFIG_FILE", "rabbitmq.conf"), ("ENABLED_PLUGINS_FILE", "plugins"), ("CONF_ENV_FILE", "none")];
        for (variable, name) in files.into_iter().chain([("MNESIA_BASE", "data"), ("LOG_BASE", "logs")]) {
            server.env(format!("RABBITMQ_{variable}"), folder.join(name));
        }
        let server = Process::start(server, folder.join("rabbitmq.log"));
        let mut broker = Self { server, _names: names, stomp_port, management_port, metrics_port };
        broker.wait_until_up();
        broker
    }

    fn wait_until_up(&mut self) {
        wait("RabbitMQ serves", || {
            assert_eq!(self.server.exit_status(), None, "RabbitMQ has ended");
            self.connect().is_ok() && self.manage(Method::GET, "vhosts", "")
        });
    }

    /// Kills it and starts it again, with its queues and their messages.
    pub fn restart(&mut self) {
        self.server.restart();
        self.wait_until_up();
    }

    /// Its management API with credentials, for processes on this machine.
    pub fn management_url(&self) -> String {
        format!("http://{USER}:{USER}@{}:{}", settings::listen_address(), self.management_port)
    }

    fn manage(&self, method: Method, path: &str, body: &str) -> bool {
        http_send(method, &format!("{}/api/{path}", self.management_url()), body)
            .is_some_and(|(status, _)| status < 300)
    }

    /// Makes a durable queue in the virtual host `/`.
    pub fn declare(&self, queue: &str) {
        assert!(self.manage(Method::PUT, &format!("queues/%2F/{queue}"), r#"{"durable": true}"#));
    }

    pub fn purge(&self, queue: &str) {
        assert!(self.manage(Method::DELETE, &format!("queues/%2F/{queue}/contents"), ""));
    }

    /// For a Prometheus's `scrape_configs`: the series with the prefix `rabbitmq_`.
    pub fn scrape(&self) -> Value {
        let target = json!({"targets": [format!("127.0.0.1:{}", self.metrics_port)]});
        let path = "/metrics/per-object";
        json!({"job_name": "rabbitmq", "metrics_path": path, "scrape_interval": "2s", "static_configs": [target]})
    }

    pub fn connect(&self) -> io::Result<Connection> {
        let stream = TcpStream::connect((settings::listen_address(), self.stomp_port))?;
        let mut connection = Connection(BufReader::new(stream));
        connection.ask(&format!("CONNECT\naccept-version:1.2\nhost:/\nlogin:{USER}\npasscode:{USER}\n\n\0"))?;
        Ok(connection)
    }

    /// A Deployment whose pods each spend `work` seconds on a message of `queue`, from `start` seconds after they began.
    /// They are ready from then on, and connect again if the broker goes.
    pub fn workers(&self, name: &str, replicas: u32, queue: &str, work: f64, start: u32) -> Value {
        let (host, port) = (settings::host(), self.stomp_port);
        let script =
            format!(r#"sleep {start}; while :; do busybox nc {host} {port} -e sh -c "$WORKER"; sleep 1; done"#);
        let variables = [("WORKER", WORKER), ("LOGIN", USER), ("QUEUE", queue), ("WORK", &work.to_string())];
        let container = json!({
            "command": ["sh", "-c", script],
            "env": variables.map(|(name, value)| json!({"name": name, "value": value})),
            "startupProbe": {"exec": {"command": ["sh", "-c", ":"]}, "initialDelaySeconds": start, "periodSeconds": 1, "timeoutSeconds": 30},
        });
        manifests::deployment_running(name, replicas, container)
    }
}

/// One channel. RabbitMQ forgets its counters once it is dropped.
pub struct Connection(BufReader<TcpStream>);

impl Connection {
    /// Sends `frames`, and waits for the one answer.
    fn ask(&mut self, frames: &str) -> io::Result<()> {
        self.0.get_mut().write_all(frames.as_bytes())?;
        let answer = self.frame()?;
        if answer.trim_start().starts_with("ERROR") { Err(io::Error::other(answer)) } else { Ok(()) }
    }

    fn frame(&mut self) -> io::Result<String> {
        let mut frame = Vec::new();
        self.0.read_until(0, &mut frame)?;
        frame.pop().ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(String::from_utf8_lossy(&frame).into_owned())
    }

    /// Returns once the broker has `count` more messages in `queue`. `text` is one line.
    pub fn publish(&mut self, queue: &str, count: usize, text: &str) {
        let frame =
            |more: &str| format!("SEND\ndestination:/amq/queue/{queue}\npersistent:true\n{more}\njob {text}\n\0");
        if count > 0 {
            self.ask(&(frame("").repeat(count - 1) + &frame("receipt:0\n"))).unwrap();
        }
    }

    /// One message that is not stored on disk, with no wait for the broker.
    pub fn send(&mut self, queue: &str, text: &str) {
        self.0
            .get_mut()
            .write_all(format!("SEND\ndestination:/amq/queue/{queue}\n\njob {text}\n\0").as_bytes())
            .unwrap();
    }

    /// The text of each message of `queue` at the moment that a worker takes it, until the broker ends.
    pub fn taken(mut self, queue: &str) -> impl Iterator<Item = String> + use<> {
        self.ask(&format!("SUBSCRIBE\nid:0\ndestination:/topic/taken.{queue}\nreceipt:0\n\n\0")).unwrap();
        std::iter::from_fn(move || Some(self.frame().ok()?.split_once("\n\n")?.1.to_owned()))
    }
}
