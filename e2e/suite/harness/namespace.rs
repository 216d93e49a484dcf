//! One test's namespace, and kubectl pointed at it.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Once, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Object, Outcome, Process, free_port, http_get, now, run, settings, try_run, wait, wait_for};

/// Tests share the cluster, but for those that change what all depend on.
static CLUSTER: RwLock<()> = RwLock::new(());

/// The kinds that are read straight from the API, which costs a hundredth of starting kubectl: name, group, plural.
const KINDS: [(&str, &str, &str); 10] = [
    ("wf", "apis/foresail.dev/v1alpha1", "workloadforecasts"),
    ("forecastmodel", "apis/foresail.dev/v1alpha1", "forecastmodels"),
    ("deployment", "apis/apps/v1", "deployments"),
    ("statefulset", "apis/apps/v1", "statefulsets"),
    ("hpa", "apis/autoscaling/v2", "horizontalpodautoscalers"),
    ("job", "apis/batch/v1", "jobs"),
    ("lease", "apis/coordination.k8s.io/v1", "leases"),
    ("pod", "api/v1", "pods"),
    ("event", "api/v1", "events"),
    ("configmap", "api/v1", "configmaps"),
];

/// A new namespace that enforces the restricted Pod Security standard. Make it first, so that it is dropped last.
pub struct Namespace {
    pub name: String,
    api_port: u16,
    _api: Process,
    folder: TempDir,
    _shared: Option<RwLockReadGuard<'static, ()>>,
    _exclusive: Option<RwLockWriteGuard<'static, ()>>,
}

impl Namespace {
    /// For a test that runs beside others. Call it once in a test; further namespaces are [`Self::sibling`]s.
    pub fn new(purpose: &str) -> Self {
        static DEFINITIONS: Once = Once::new();
        let guard = CLUSTER.read().unwrap_or_else(PoisonError::into_inner);
        DEFINITIONS.call_once(install_definitions);
        let mut namespace = Self::create(purpose);
        namespace._shared = Some(guard);
        namespace
    }

    /// For a test that needs the cluster to itself. Put it in a module called `alone`, which `e2e/run` runs last.
    pub fn alone(purpose: &str) -> Self {
        let guard = CLUSTER.write().unwrap_or_else(PoisonError::into_inner);
        install_definitions();
        let mut namespace = Self::create(purpose);
        namespace._exclusive = Some(guard);
        namespace
    }

    /// Another namespace for the same test.
    pub fn sibling(&self, purpose: &str) -> Self {
        Self::create(purpose)
    }

    fn create(purpose: &str) -> Self {
        let api_port = free_port();
        let name = format!("{purpose}-{:x}{:02x}", now() as u64 % 0x10000, api_port % 0x100);
        let labels = json!({"pod-security.kubernetes.io/enforce": "restricted"});
        let object = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}});
        run(program("kubectl").args(["create", "-f", "-"]), &object.to_string());

        let folder = tempfile::Builder::new().prefix(&name).tempdir().unwrap();
        let mut proxy = program("kubectl");
        proxy.args(["proxy", &format!("--port={api_port}")]);
        let api = Process::start(proxy, folder.path().join("kubectl-proxy.log"));
        let namespace = Self { name, api_port, _api: api, folder, _shared: None, _exclusive: None };
        let account = format!("/api/v1/namespaces/{}/serviceaccounts/default", namespace.name);
        wait("the namespace can run pods", || !namespace.read(&account).is_null());
        namespace
    }

    /// A path in a folder that lasts as long as the namespace.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file there, and returns its path.
    pub fn write_file(&self, name: &str, content: &str) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name).to_str().unwrap().to_owned()
    }

    /// The API server over plain HTTP on loopback, with the suite's rights.
    pub fn api_url(&self) -> String {
        format!("http://127.0.0.1:{}", self.api_port)
    }

    /// `name`, such as `helm` or the binary, with the suite's kubeconfig.
    pub fn command(&self, name: &str) -> Command {
        program(name)
    }

    pub fn try_kubectl(&self, arguments: &[&str], input: &str) -> Outcome {
        try_run(program("kubectl").args(["--namespace", &self.name]).args(arguments), input)
    }

    #[track_caller]
    pub fn kubectl(&self, arguments: &[&str]) -> String {
        run(program("kubectl").args(["--namespace", &self.name]).args(arguments), "")
    }

    pub fn try_apply(&self, objects: &[Value]) -> Outcome {
        let list = json!({"apiVersion": "v1", "kind": "List", "items": objects}).to_string();
        // kubectl first fetches every schema, which a busy API server may still be building after a definition changed.
        let applied =
            || Some(self.try_kubectl(&["apply", "-f", "-"], &list)).filter(|it| !it.stderr.contains("/openapi/v2"));
        applied().unwrap_or_else(|| wait_for("the API server gives its schemas", applied))
    }

    #[track_caller]
    pub fn apply(&self, objects: &[Value]) {
        let outcome = self.try_apply(objects);
        assert!(outcome.success, "kubectl apply failed: {}", outcome.stderr);
    }

    /// Applies a merge patch to an object such as `wf/shop`.
    #[track_caller]
    pub fn patch(&self, object: &str, patch: Value) {
        self.kubectl(&["patch", object, "--type=merge", "--patch", &patch.to_string()]);
    }

    /// The JSON at a path of the API, or null if it cannot be had.
    pub fn read(&self, path: &str) -> Value {
        let ask = || http_get(&format!("{}{path}", self.api_url()));
        let mut answer = ask();
        // The API server says so for a moment after a definition changes.
        if matches!(answer, Some((429, _))) {
            answer = wait_for("the API server takes requests", || ask().filter(|(status, _)| *status != 429)).into();
        }
        let answer = answer.filter(|(status, _)| *status == 200);
        answer.and_then(|(_, body)| serde_json::from_str(&body).ok()).unwrap_or_default()
    }

    /// An object such as `wf/shop`, or the list of a kind such as `pod`. Null if it cannot be had.
    pub fn get(&self, object: &str) -> Value {
        let (kind, name) = object.split_at(object.find('/').unwrap_or(object.len()));
        match KINDS.iter().find(|(short, _, plural)| [*short, *plural].contains(&kind)) {
            Some((_, group, plural)) => self.read(&format!("/{group}/namespaces/{}/{plural}{name}", self.name)),
            None => {
                serde_json::from_str(&self.try_kubectl(&["get", object, "-o", "json"], "").stdout).unwrap_or_default()
            }
        }
    }

    /// Every object of a kind.
    pub fn list(&self, kind: &str) -> Vec<Value> {
        self.get(kind).list("/items").to_vec()
    }

    /// The ForecastModels that hold a model, and not a journal.
    pub fn models(&self) -> Vec<Value> {
        self.list("forecastmodel").into_iter().filter(|it| it["spec"]["model"] != "journal").collect()
    }

    /// The replicas asked of the Deployment `name`.
    #[track_caller]
    pub fn replicas(&self, name: &str) -> u32 {
        let read = || self.get(&format!("deployment/{name}"))["spec"]["replicas"].as_u64();
        read().unwrap_or_else(|| wait_for(&format!("the Deployment {name} can be read"), read)) as u32
    }

    #[track_caller]
    pub fn wait_for_replicas(&self, name: &str, replicas: u32) {
        wait(&format!("{name} is scaled to {replicas}"), || self.replicas(name) == replicas);
    }

    /// Waits until a condition of the WorkloadForecast `name` has `status` for its present spec, and returns it.
    #[track_caller]
    pub fn wait_for_condition(&self, name: &str, kind: &str, status: bool) -> Value {
        wait_for(&format!("{kind} of {name} is {status}"), || {
            let forecast = self.get(&format!("wf/{name}"));
            let current = forecast["status"]["observedGeneration"] == forecast["metadata"]["generation"];
            let condition = forecast.condition(kind);
            (current && condition["status"] == if status { "True" } else { "False" }).then(|| condition.clone())
        })
    }

    /// The events of the object `name`, as `Reason: message`.
    pub fn events(&self, name: &str) -> Vec<String> {
        let events = self.list("event").into_iter().filter(|event| event["involvedObject"]["name"] == name);
        events.map(|event| format!("{}: {}", event.text("/reason"), event.text("/message"))).collect()
    }

    pub fn is_alone(&self) -> bool {
        self._exclusive.is_some()
    }

    /// Kills the API server and waits for its return. Only for a test that runs [`Self::alone`].
    pub fn restart_api_server(&self) {
        assert!(self.is_alone(), "other tests may be using the API server");
        run(Command::new(settings::cluster_script()).arg("restart-api"), "");
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let forecasts = self.list("wf");
        if std::thread::panicking() {
            for forecast in forecasts.iter().take(10) {
                println!("--- status of {}: {}", forecast.text("/metadata/name"), forecast["status"]);
            }
            let objects = self.try_kubectl(&["get", "deployments,pods,jobs,leases,forecastmodels"], "").stdout;
            let warnings = self.try_kubectl(&["events", "--types=Warning"], "").stdout;
            let warnings = warnings.lines().filter(|line| !line.contains("MissingClusterDNS"));
            objects.lines().take(40).chain(warnings.take(40)).for_each(|line| println!("{line}"));
        }
        // Their operator has gone, so nothing else would let these go.
        for forecast in forecasts.iter().filter(|forecast| !forecast.list("/metadata/finalizers").is_empty()) {
            let patch = r#"{"metadata": {"finalizers": null}}"#;
            self.try_kubectl(&["patch", "wf", forecast.text("/metadata/name"), "--type=merge", "--patch", patch], "");
        }
        // A namespace takes a while to go, and no later test's operator should find these.
        let path = format!("/apis/foresail.dev/v1alpha1/namespaces/{}/workloadforecasts", self.name);
        self.try_kubectl(&["delete", "--raw", &path], "");
        self.try_kubectl(&["delete", "namespace", &self.name, "--wait=false"], "");
    }
}

fn program(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("KUBECONFIG", settings::kubeconfig()).current_dir(settings::repository(""));
    command
}

fn install_definitions() {
    run(program("kubectl").args(["apply", "--server-side", "--force-conflicts", "-f", "crds"]), "");
    wait_until_established(&["-f", "crds"]);
}

/// `definitions` names them to kubectl, whose own wait fails on one that has no conditions yet.
pub fn wait_until_established(definitions: &[&str]) {
    let arguments = [&["wait", "--for=condition=Established"], definitions].concat();
    wait("the definitions are established", || try_run(program("kubectl").args(&arguments), "").success);
}
