//! The workloads that a scan looks at, and what scales each. Everything here only reads.

mod budget;
mod object;

use std::collections::BTreeMap;

use anyhow::Context;
use kube::api::{ApiResource, GroupVersionKind};
use regex::Regex;
use serde_json::Value;

use self::budget::Budget;
use self::object::{Claim, Key, Runner, request_change};
use super::listed_pod::ListedPod;
use super::listing::Listing;
use super::{ApiError, bounded, if_found, kinds};
use crate::api::TargetRef;
use crate::control::{Pod, PodState, Resources, lead_time_of};
use crate::prometheus::pod_names;
use crate::scan::Resize;

/// One workload.
pub struct Found {
    pub namespace: String,
    pub target: TargetRef,
    pub scaler: Scaler,
    /// Those of its newest pod, which has what admission added, or else of its template.
    pub resources: Resources,
    pub pod_names: Vec<String>,
    /// Seconds, if a pod shows it.
    pub lead_time: Option<i64>,
    /// It makes a pod only once all before it are ready.
    pub starts_in_turn: bool,
    /// The last change of its CPU request, if the cluster remembers.
    pub request_changed: Option<Resize>,
    /// Why no advice can be given, as a sentence.
    pub hindrance: Option<String>,
}

/// What sets a workload's count today.
pub enum Scaler {
    /// An HPA or a ScaledObject, and the name of the HPA that does the work.
    Autoscaler {
        object: Value,
        hpa: Option<String>,
    },
    /// `needed` is what its PodDisruptionBudgets need.
    Fixed {
        replicas: u32,
        needed: u32,
    },
    Foresail,
}

/// The objects that say something about the workloads.
struct Surroundings {
    autoscalers: BTreeMap<Key, Vec<Claim>>,
    scaled_by_foresail: Vec<Key>,
    budgets: Result<Vec<Budget>, ApiError>,
    /// The ReplicaSets of each owner.
    revisions: BTreeMap<Key, Vec<Runner>>,
    /// By namespace.
    pods: BTreeMap<String, Vec<Pod>>,
}

/// The workloads that `listing` selects and that have an autoscaler, or a fixed count of two or more. `warn` is told what
/// had to be done without.
pub async fn workloads(listing: Listing<'_>, warn: impl Fn(String)) -> anyhow::Result<Vec<Found>> {
    let mut runners = Vec::new();
    for kind in kinds::common_workloads() {
        runners.extend(list_runners(listing, &kind).await.with_context(|| cannot_list(&kind))?);
    }
    let mut around = Surroundings::read(Listing { selector: None, ..listing }, warn).await?;

    // Most clusters have none of these, and a user may not be allowed to see them.
    let mut others = vec![kinds::replica_sets(), kinds::replication_controllers(), kinds::rollouts()];
    let mut unreadable: BTreeMap<(String, String), String> = BTreeMap::new();
    for target in around.autoscalers.values().flatten().map(|claim| &claim.target) {
        let name = (target.group().to_owned(), target.kind.clone());
        let is_it = |kind: &ApiResource| (&kind.group, &kind.kind) == (&name.0, &name.1);
        if !kinds::common_workloads().iter().chain(&others).any(is_it) && !unreadable.contains_key(&name) {
            match discover(listing.client, target).await {
                Ok(kind) => others.push(kind),
                Err(error) => _ = unreadable.insert(name, error.to_string()),
            }
        }
    }
    for kind in others {
        match list_runners(listing, &kind).await {
            Ok(listed) => runners.extend(listed.into_iter().filter(|it| it.owner.is_none() || around.is_claimed(it))),
            Err(error) => _ = unreadable.insert((kind.group, kind.kind), error.to_string()),
        }
    }

    let mut found: Vec<Found> = runners.into_iter().filter_map(|runner| around.describe(runner)).collect();
    // What is left has no workload in the lists. With a selector, that is how it should be.
    for (key, claims) in around.autoscalers.into_iter().filter(|_| listing.selector.is_none()) {
        let hindrance = match unreadable.get(&(key.group, key.kind)) {
            Some(error) => format!("It cannot be read: {error}."),
            None => "It does not exist: correct or remove the autoscaler that names it.".to_owned(),
        };
        found.extend(claims.into_iter().next().map(|Claim { namespace, target, object }| Found {
            namespace,
            target,
            scaler: Scaler::Autoscaler { object, hpa: None },
            resources: Resources::default(),
            pod_names: Vec::new(),
            lead_time: None,
            starts_in_turn: false,
            request_changed: None,
            hindrance: Some(hindrance),
        }));
    }
    found.sort_by_cached_key(|it| Key::new(&it.namespace, &it.target));
    Ok(found)
}

fn cannot_list(kind: &ApiResource) -> String {
    format!("cannot list {}", kind.plural)
}

async fn list_runners(listing: Listing<'_>, kind: &ApiResource) -> Result<Vec<Runner>, ApiError> {
    listing.of(kind, |object| Runner::of(object, kind)).await
}

async fn list_claims(listing: Listing<'_>, kind: ApiResource) -> Result<Vec<Claim>, ApiError> {
    listing.of(&kind, |object| Claim::of(object, &kind)).await
}

pub(super) async fn discover(client: &kube::Client, target: &TargetRef) -> Result<ApiResource, ApiError> {
    let version = target.api_version.rsplit('/').next().unwrap_or_default();
    let kind = GroupVersionKind::gvk(target.group(), version, &target.kind);
    Ok(bounded(kube::discovery::pinned_kind(client, &kind)).await?.0)
}

/// The list of a kind that need not be installed. A user without rights on it is refused whether it is or not.
fn if_visible<T>(listed: Result<Vec<T>, ApiError>) -> Result<Vec<T>, ApiError> {
    match if_found(listed) {
        Err(error) if error.code() == Some(403) => Ok(Vec::new()),
        other => other.map(Option::unwrap_or_default),
    }
}

fn grouped<K: Ord, V>(pairs: impl IntoIterator<Item = (K, V)>) -> BTreeMap<K, Vec<V>> {
    let mut groups: BTreeMap<K, Vec<V>> = BTreeMap::new();
    pairs.into_iter().for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups
}

impl Surroundings {
    async fn read(listing: Listing<'_>, warn: impl Fn(String)) -> anyhow::Result<Self> {
        let mut claims = list_claims(listing, kinds::hpas()).await.with_context(|| cannot_list(&kinds::hpas()))?;
        let optional = async |kind: ApiResource| {
            if_visible(list_claims(listing, kind.clone()).await).with_context(|| cannot_list(&kind))
        };
        claims.extend(optional(kinds::scaled_objects()).await?);
        let forecasts = optional(kinds::forecasts()).await?;
        let revisions = list_runners(listing, &kinds::replica_sets()).await.unwrap_or_else(|error| {
            warn(format!("without ReplicaSets, a change of requests shows only if Prometheus recorded it: {error}"));
            Vec::new()
        });
        let live = |listed: ListedPod| {
            let pod = listed.pod().filter(|pod| pod.state != PodState::Terminating)?;
            Some((listed.metadata.namespace?, pod))
        };
        let pods = listing.of(&kinds::pods(), live).await.unwrap_or_else(|error| {
            warn(format!("without pods, lead times are assumed and injected containers are missed: {error}"));
            Vec::new()
        });
        let scaling = forecasts.iter().filter(|it| it.object["spec"]["mode"] == "Scale");
        let owned = revisions.into_iter().filter_map(|it| Some((Key::new(&it.namespace, it.owner.as_ref()?), it)));
        Ok(Self {
            autoscalers: grouped(claims.into_iter().map(|claim| (claim.key(), claim))),
            scaled_by_foresail: scaling.map(Claim::key).collect(),
            budgets: listing.of(&kinds::budgets(), Budget::of).await,
            revisions: grouped(owned),
            pods: grouped(pods),
        })
    }

    fn is_claimed(&self, runner: &Runner) -> bool {
        self.autoscalers.contains_key(&runner.key())
    }

    /// Takes the runner's autoscalers out. `None` if it is not one to scan.
    fn describe(&mut self, runner: Runner) -> Option<Found> {
        let key = runner.key();
        let (scaler, hindrance) = match self.autoscalers.remove(&key) {
            Some(claims) => autoscaler(&claims)?,
            None if self.scaled_by_foresail.contains(&key) => (Scaler::Foresail, None),
            None if runner.replicas >= 2 => self.fixed_count(&runner),
            None => return None,
        };
        // By name, as in Prometheus, so that both mean the same pods.
        let names = Regex::new(&format!("^(?:{})$", pod_names(&runner.target))).ok();
        let neighbours = self.pods.get(&runner.namespace).into_iter().flatten();
        let pods: Vec<Pod> =
            neighbours.filter(|pod| names.as_ref().is_some_and(|it| it.is_match(&pod.name))).cloned().collect();
        let newest = pods.iter().max_by_key(|pod| pod.created);
        Some(Found {
            namespace: runner.namespace,
            target: runner.target,
            scaler,
            resources: newest.map_or(runner.resources, |pod| Resources::clone(&pod.resources)),
            pod_names: pods.iter().map(|pod| pod.name.to_string()).collect(),
            lead_time: lead_time_of(&pods),
            starts_in_turn: runner.starts_in_turn,
            request_changed: self.revisions.get_mut(&key).and_then(|revisions| request_change(revisions)),
            hindrance,
        })
    }

    fn fixed_count(&self, runner: &Runner) -> (Scaler, Option<String>) {
        let budgets = self.budgets.iter().flatten().filter(|it| it.covers(&runner.namespace, &runner.pod_labels));
        let needed = budgets.map(|budget| budget.needs(runner.replicas)).max().unwrap_or(0);
        let hindrance = match (&runner.owner, &self.budgets) {
            (Some(owner), _) => Some(format!("{owner} owns it and may set its count back: scale that instead.")),
            (_, Err(error)) => {
                Some(format!("PodDisruptionBudgets cannot be read, so its minimum is unknown: {error}."))
            }
            _ => None,
        };
        (Scaler::Fixed { replicas: runner.replicas, needed }, hindrance)
    }
}

fn autoscaler(claims: &[Claim]) -> Option<(Scaler, Option<String>)> {
    let own: Vec<&Claim> = claims.iter().filter(|claim| !claims.iter().any(|other| claim.belongs_to(other))).collect();
    let hpa = claims.iter().find(|claim| claim.object["kind"] == kinds::hpas().kind).map(|hpa| hpa.name().to_owned());
    let names: Vec<&str> = own.iter().map(|claim| claim.name()).collect();
    let hindrance = (own.len() > 1).then(|| format!("Several autoscalers name it ({}): keep one.", names.join(", ")));
    Some((Scaler::Autoscaler { object: own.first()?.object.clone(), hpa }, hindrance))
}
