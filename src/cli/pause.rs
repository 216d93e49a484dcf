//! `foresail pause` and `foresail resume`.

use std::time::Duration;

use anyhow::Context;
use futures::future::join_all;
use jiff::{SignedDuration, Timestamp};
use k8s_openapi::api::authentication::v1::SelfSubjectReview;
use k8s_openapi::api::coordination::v1::Lease;
use kube::ResourceExt;
use kube::api::{Api, Patch, PatchParams, PostParams};
use serde::Serialize;
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::{output, values};
use crate::api::pause::{ANNOTATION, FleetPause, OBEYED_ANNOTATION, Restraint};
use crate::cluster::{ApiError, bounded, connect, leases, locate};
use crate::report::plain;

/// A leader reads its Lease seven times within the Lease's duration, which is 15 s unless it was changed.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(250);

/// Stop the operator from changing any count, while it goes on deciding and reporting
///
/// It takes effect within seconds and outlasts a restart. Raised HPA minimums stay as they are. To stop one workload
/// alone, set its spec.suspend.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  foresail pause\n  foresail pause --removals-only --for 2h")]
pub struct PauseArgs {
    /// Go on adding replicas, and remove none
    #[arg(long)]
    removals_only: bool,
    /// Resume by itself after this long [default: only by `foresail resume`]
    #[arg(long = "for", value_name = "DURATION", value_parser = values::positive_duration)]
    length: Option<i64>,
    #[command(flatten)]
    operators: Operators,
}

/// End a pause
///
/// Replicas are added again at once. None is removed for five more minutes.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  foresail resume")]
pub struct ResumeArgs {
    #[command(flatten)]
    operators: Operators,
}

#[derive(clap::Args)]
struct Operators {
    /// Only the operators that are installed in this namespace [default: every one in the cluster]
    #[arg(long, value_name = "NAMESPACE", value_parser = values::namespace)]
    operator_namespace: Option<String>,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    context: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// What became of one operator.
#[derive(Serialize)]
struct Reply {
    /// Its Lease, as namespace/name.
    operator: String,
    stops: Option<Restraint>,
    pause: Option<FleetPause>,
    /// Its leader has said that it obeys.
    confirmed: bool,
    error: Option<String>,
}

fn now() -> Timestamp {
    Timestamp::from_second(Timestamp::now().as_second()).unwrap_or_default()
}

pub fn pause(PauseArgs { removals_only, length, operators }: PauseArgs) -> anyhow::Result<()> {
    let since = now();
    let until = length.map(|seconds| since.checked_add(SignedDuration::from_secs(seconds))).transpose()?;
    operators.ask(|_, by| Some(FleetPause { removals_only, by, since: Some(since), until, resumed: None }))
}

pub fn resume(ResumeArgs { operators }: ResumeArgs) -> anyhow::Result<()> {
    operators.ask(|earlier, _| {
        let lasts = |it: &FleetPause| it.restraint(now().as_second()).is_some_and(|it| it != Restraint::Resuming);
        earlier.filter(lasts).map(|pause| FleetPause { resumed: Some(now()), ..pause })
    })
}

impl Operators {
    /// Gives each operator what `change` makes of its present pause and the user's name, unless that is nothing.
    fn ask(self, change: impl Fn(Option<FleetPause>, Option<String>) -> Option<FleetPause>) -> anyhow::Result<()> {
        let replies = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let client = connect(locate(self.context).await?)?;
            let (found, user) =
                tokio::join!(leases::of_operators(&client, self.operator_namespace.as_deref()), user(&client));
            let found = found.context(
                "cannot look for the operator's Lease, which takes the right to list leases: if you have that only in \
                 the operator's namespace, name it with --operator-namespace",
            )?;
            let place = self.operator_namespace.map_or("this cluster".to_owned(), |name| format!("namespace {name}"));
            anyhow::ensure!(!found.is_empty(), "no operator has a Lease in {place}: `foresail doctor` looks for one");
            let tell = |lease: &Lease| {
                tell(&client, lease.clone(), change(FleetPause::read(lease.annotations()), user.clone()))
            };
            Ok(join_all(found.iter().map(tell)).await)
        })?;
        if self.json {
            output::print_json(&json!({"operators": replies}))?;
        } else {
            output::print(&replies.iter().map(Reply::line).collect::<String>())?;
        }
        let failed = replies.iter().filter(|reply| reply.error.is_some()).count();
        anyhow::ensure!(failed == 0, "it had no effect on {failed} of {} operators", replies.len());
        Ok(())
    }
}

/// The user's name, if the cluster tells it.
async fn user(client: &kube::Client) -> Option<String> {
    let review = bounded(Api::all(client.clone()).create(&PostParams::default(), &SelfSubjectReview::default())).await;
    review.ok()?.status?.user_info?.username
}

async fn tell(client: &kube::Client, mut lease: Lease, wanted: Option<FleetPause>) -> Reply {
    let namespace = lease.namespace().unwrap_or_default();
    let (operator, api) = (format!("{namespace}/{}", lease.name_any()), Api::namespaced(client.clone(), &namespace));
    let error = match wanted {
        Some(wanted) => store_and_wait(&api, &mut lease, &wanted).await.err(),
        None => None,
    };
    let pause = FleetPause::read(lease.annotations());
    let stops = pause.as_ref().and_then(|pause| pause.restraint(now().as_second()));
    Reply { operator, stops, pause: pause.filter(|_| stops.is_some()), confirmed: is_obeyed(&lease), error }
}

fn is_obeyed(lease: &Lease) -> bool {
    lease.annotations().get(ANNOTATION) == lease.annotations().get(OBEYED_ANNOTATION)
}

/// Leaves `lease` as it was last seen.
async fn store_and_wait(api: &Api<Lease>, lease: &mut Lease, wanted: &FleetPause) -> Result<(), String> {
    let patch = Patch::Merge(json!({"metadata": {"annotations": {ANNOTATION: json!(wanted).to_string()}}}));
    let (name, params) =
        (lease.name_any(), PatchParams { field_manager: Some("foresail-pause".into()), ..Default::default() });
    let refused = |error: ApiError| format!("its Lease cannot be patched: {error}");
    *lease = bounded(api.patch(&name, &params, &patch)).await.map_err(refused)?;

    let stored = lease.spec.clone().unwrap_or_default();
    let deadline = Instant::now() + LONGEST_WAIT;
    while stored.holder_identity.is_some() && !is_obeyed(lease) && Instant::now() < deadline {
        // A renewal replaces the very version that the leader has read.
        if lease.spec.as_ref().is_some_and(|spec| spec.renew_time != stored.renew_time) {
            return Err("it is of a release that cannot pause: upgrade it, or scale its Deployment to zero".to_owned());
        }
        sleep(POLL).await;
        if let Ok(newer) = bounded(api.get(&name)).await {
            *lease = newer;
        }
    }
    Ok(())
}

impl Reply {
    fn line(&self) -> String {
        let state = match (&self.error, &self.pause) {
            (Some(error), _) => error.clone(),
            (None, None) => "not paused".to_owned(),
            (None, Some(pause)) if self.confirmed => pause.describe(now().as_second()),
            (None, Some(pause)) => format!(
                "{}. No leader has confirmed that; it is stored, and holds for any that starts",
                pause.describe(now().as_second())
            ),
        };
        plain(&format!("Operator {}: {state}.", self.operator)) + "\n"
    }
}
