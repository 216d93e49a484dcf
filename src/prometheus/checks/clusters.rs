//! Finding the label by which a store tells several clusters apart, whatever it is called.
//!
//! Any label with several values may be it, but most such labels describe nodes or containers. The pods that run here,
//! and the series of kube-state-metrics, which belong to no node, tell the two kinds apart.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::control::Resource;
use crate::prometheus::client::When;
use crate::prometheus::promql::is_name;
use crate::prometheus::queries::Containers;
use crate::prometheus::{Client, QueryError, Scheme};
use crate::series::read::answer::Stream;

/// Enough to show every cluster, and few enough for one answer.
const SAMPLED_SERIES: usize = 500;
const SHOWN_VALUES: usize = 4;
/// The labels that are the same wherever one run of a container is recorded, and differ for any other.
const IDENTITIES: [&str; 4] = ["id", "k8s_pod_uid", "k8s.pod.uid", "uid"];
/// A label with one of these words in its name varies within a cluster.
const INNER_WORDS: &str = "container cpu cronjob daemonset deployment endpoint hash host hostname image instance io \
    job namespace node nodegroup nodepool path pod pool replica replicaset revision service shard statefulset uid version zone";

/// The pods that run in this cluster, as far as they are known.
#[derive(Default)]
pub struct Residents {
    pub names: BTreeSet<String>,
    pub uids: Vec<String>,
}

/// A label that tells clusters apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Division {
    pub label: String,
    values: Vec<String>,
    /// This cluster's value, if its pods show it.
    pub own: Option<String>,
}

impl fmt::Display for Division {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let shown: Vec<String> = self.values.iter().take(SHOWN_VALUES).map(|value| format!("{value:.63}")).collect();
        let more = if self.values.len() > SHOWN_VALUES { " and more" } else { "" };
        write!(out, "the label {} {shown:?}{more}", self.label)
    }
}

/// The series that have each value of one label.
struct Split<'a> {
    label: &'a str,
    parts: BTreeMap<&'a str, Vec<&'a Stream>>,
    scheme: &'a Scheme,
}

impl Client {
    /// Some of the current CPU series of `containers`, with all their labels.
    pub(in crate::prometheus) async fn sample(
        &self,
        containers: &Containers<'_>,
        at: i64,
    ) -> Result<Vec<Stream>, QueryError> {
        let series = containers.series(Resource::Cpu);
        let within = async |range| {
            self.ask(&format!("topk({SAMPLED_SERIES},last_over_time({series}[{range}]))"), When::At(at)).await
        };
        let current = within("3m").await?.streams;
        // The longer range is only for a store whose samples come late, since it shows more pods that have gone.
        Ok(if current.is_empty() { within("15m").await?.streams } else { current })
    }

    /// What tells the clusters in `sample` apart, if there are several.
    pub(in crate::prometheus) async fn division(
        &self,
        sample: &[Stream],
        residents: &Residents,
        at: i64,
    ) -> Option<Division> {
        let scheme = self.scheme();
        // Whoever has named this cluster's labels is not contradicted by a guess.
        for split in suspects(sample, &scheme, residents, self.cluster_labels().is_empty()) {
            if split.is_usual() || !self.state_metrics_lack(split.label, at).await {
                return Some(split.division(residents));
            }
        }
        None
    }

    /// Whether there are series of kube-state-metrics, and none has `label`. A cluster's label is on all of its series.
    async fn state_metrics_lack(&self, label: &str, at: i64) -> bool {
        let query = format!("count by({})({})", self.scheme().spell(label), self.state_metrics());
        let streams = self.ask(&query, When::At(at)).await.map(|answer| answer.streams).unwrap_or_default();
        !streams.is_empty() && streams.iter().all(|stream| stream.label(label).is_none())
    }
}

/// The labels that may tell clusters apart, likeliest first. With `may_guess`, no resident need be among the series.
fn suspects<'a>(sample: &'a [Stream], scheme: &'a Scheme, residents: &Residents, may_guess: bool) -> Vec<Split<'a>> {
    let labels: BTreeSet<&str> = sample.iter().flat_map(Stream::label_names).filter(|label| is_name(label)).collect();
    let splits =
        labels.into_iter().map(|label| Split::new(label, sample, scheme)).filter(|split| split.parts.len() > 1);
    let mut suspects: Vec<Split> =
        splits.filter(|split| split.is_usual() || split.divides(residents, may_guess)).collect();
    suspects.sort_by_key(|split| (!split.is_usual(), !split.label.contains("cluster"), usize::MAX - split.parts.len()));
    suspects
}

impl<'a> Split<'a> {
    fn new(label: &'a str, sample: &'a [Stream], scheme: &'a Scheme) -> Self {
        let mut parts: BTreeMap<&str, Vec<&Stream>> = BTreeMap::new();
        sample.iter().for_each(|stream| parts.entry(stream.label(label).unwrap_or_default()).or_default().push(stream));
        Self { label, parts, scheme }
    }

    fn is_usual(&self) -> bool {
        self.scheme.cluster_labels().any(|usual| usual == self.label)
    }

    fn is_inner(&self) -> bool {
        let has_word = |word| self.label.split(['_', '.']).any(|part| part == word);
        let is_own = ["id", "name", &self.scheme.pod_label, &self.scheme.container_label].contains(&self.label);
        is_own || (!has_word("cluster") && INNER_WORDS.split(' ').any(has_word))
    }

    fn pod(&self, stream: &'a Stream) -> &'a str {
        stream.label(&self.scheme.pod_label).unwrap_or_default()
    }

    fn divides(&self, residents: &Residents, may_guess: bool) -> bool {
        if self.is_inner() {
            return false;
        }
        let mut by_pod: BTreeMap<&str, Vec<(&str, &Stream)>> = BTreeMap::new();
        for (value, streams) in &self.parts {
            streams.iter().for_each(|stream| by_pod.entry(self.pod(stream)).or_default().push((value, stream)));
        }
        let pairs = by_pod.values().flat_map(|all| all.iter().flat_map(move |one| all.iter().map(move |it| (one, it))));
        let mut shared = pairs.filter(|(one, other)| one.0 < other.0).map(|(one, other)| (one.1, other.1)).peekable();
        if shared.peek().is_some() {
            // One name under two values is two pods, as with StatefulSets, or one pod that is recorded twice.
            let container = |stream: &'a Stream| stream.label(&self.scheme.container_label);
            let is_copy = |one, other| match (identity(one), identity(other)) {
                (Some(one), Some(other)) => one == other,
                // Only one of the kubelet's two lists of metrics has an identity.
                (one, other) => one != other,
            };
            let mut namesakes = shared.filter(|(one, other)| container(one) == container(other)).peekable();
            return namesakes.peek().is_some() && !namesakes.any(|(one, other)| is_copy(one, other));
        }
        let is_home =
            |streams: &&Vec<&'a Stream>| streams.iter().any(|stream| residents.names.contains(self.pod(stream)));
        match self.parts.values().filter(is_home).count() {
            0 => may_guess,
            homes => homes == 1,
        }
    }

    fn division(&self, residents: &Residents) -> Division {
        let evidence = |streams: &Vec<&'a Stream>| {
            // The paths of systemd's control groups have underscores in a pod's UID.
            let identities = streams.iter().filter_map(|stream| identity(stream)).map(|id| id.replace('_', "-"));
            let by_uid = identities.filter(|id| residents.uids.iter().any(|uid| id.contains(uid))).count();
            (by_uid, streams.iter().filter(|stream| residents.names.contains(self.pod(stream))).count())
        };
        let mut ranked: Vec<_> = self.parts.iter().map(|(value, streams)| (evidence(streams), *value)).collect();
        ranked.sort_unstable();
        let own = match ranked[..] {
            [.., (second, _), (first, value)] if first > second => Some(value.to_owned()),
            _ => None,
        };
        Division { label: self.label.into(), values: self.parts.keys().map(|value| (*value).into()).collect(), own }
    }
}

fn identity(stream: &Stream) -> Option<&str> {
    IDENTITIES.iter().find_map(|label| stream.label(label))
}
