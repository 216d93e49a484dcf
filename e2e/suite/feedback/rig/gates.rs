//! The thread that follows the real pods, and opens and closes their readiness gates.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::service::GATE;
use super::traffic::Traffic;
use crate::harness::{Namespace, Object, http_get, http_patch, now, sleep};

/// Looks every `pause` seconds, for as long as anyone else holds `traffic`. A request that fails is made again then.
pub fn keep(namespace: &Namespace, traffic: &Arc<Mutex<Vec<Traffic>>>, pause: f64) {
    let url = format!("{}/api/v1/namespaces/{}/pods", namespace.api_url(), namespace.name);
    let traffic = Arc::downgrade(traffic);
    std::thread::spawn(move || {
        while let Some(traffic) = traffic.upgrade() {
            if let Some((200, body)) = http_get(&url) {
                let list: Value = serde_json::from_str(&body).unwrap();
                set_gates(&url, list.list("/items"), &traffic);
            }
            sleep(pause);
        }
    });
}

fn set_gates(url: &str, pods: &[Value], traffic: &Mutex<Vec<Traffic>>) {
    let gates: Vec<_> = traffic.lock().unwrap().iter_mut().flat_map(|it| it.follow(pods, now())).collect();
    for (name, open) in gates {
        if pods.iter().any(|pod| pod.text("/metadata/name") == name && pod.is(GATE) != open) {
            let condition = json!({"type": GATE, "status": if open { "True" } else { "False" }});
            http_patch(&format!("{url}/{name}/status"), json!({"status": {"conditions": [condition]}}).to_string());
        }
    }
}
