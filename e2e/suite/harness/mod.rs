//! What the tests stand on. It drives kubectl, Helm, promtool and the built binary as a user does.
//!
//! Each test makes a [`Namespace`], and its own Prometheus and operator for it, so tests run side by side. Everything
//! is removed when its value is dropped, and a failing test first prints what it held.

pub mod browser;
mod command;
mod definition;
mod exporter;
mod http;
pub mod manifests;
mod mesh;
mod namespace;
mod object;
mod operator;
mod prometheus;
mod proxy;
mod rabbitmq;
mod release;
pub mod settings;
mod wait;

pub use command::{Outcome, Process, run, try_run};
pub use definition::Definition;
pub use exporter::Load;
pub use http::{Request, Server, free_port, http_get, http_patch, http_post, http_send, respond};
pub use mesh::Mesh;
pub use namespace::{Namespace, wait_until_established};
pub use object::{Object, merged};
pub use operator::{Operator, metric};
pub use prometheus::Prometheus;
pub use proxy::{Fault, Proxy};
pub use rabbitmq::{Connection, RabbitMq};
pub use release::Release;
pub use wait::{holds, now, sleep, wait, wait_for, wait_within};
