//! A target's pods over time.

mod lead_time;
mod requests;
mod resources;
mod timeline;
mod turns;

use std::collections::HashMap;
use std::sync::Arc;

use self::lead_time::LeadTime;
pub use self::requests::{GIB, Requests};
pub use self::resources::{Amounts, Resources};
pub use self::timeline::ReadyRange;
use self::timeline::Timeline;
use self::turns::Turns;
use crate::series::duration::MINUTE;

/// A pod that stopped being ready this many seconds ago is made up for. A shorter lapse passes by itself.
const LOST_AFTER: i64 = 30;
/// Readiness that changed later than this after a start has been gained and lost. The HPA uses the same figure.
const FIRST_REPORT_WITHIN: i64 = 30;
/// A pod is remembered for this long after it has gone, since its samples outlast it.
const REMEMBERED: i64 = 10 * MINUTE;

/// One pod, as a driver sees it.
#[derive(Clone, Debug)]
pub struct Pod {
    pub name: Arc<str>,
    pub created: i64,
    /// When its youngest container started.
    pub started: i64,
    pub state: PodState,
    /// When it last became ready or stopped being so.
    pub changed: i64,
    pub restarted: bool,
    pub resources: Arc<Resources>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PodState {
    Pending,
    /// Running, but not ready.
    Unready,
    Ready,
    Terminating,
}

/// How a workload runs its pods, beyond starting them all at once and sending load to all that are ready.
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    /// A pod is made only once all before it are ready.
    pub starts_in_turn: bool,
    pub blue_green: Option<BlueGreen>,
}

/// A workload that runs whole sets of pods side by side, of which one serves. Only that set's pods are observed.
#[derive(Clone, Debug)]
pub struct BlueGreen {
    /// Names the set that serves.
    pub active: String,
    /// The running pods of the other sets. Readings of cpu and memory leave them out, and a query may count them.
    pub standby: u32,
}

/// The pods at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    pub ready: u32,
    /// Ready or not, they have been started and are not being deleted.
    pub running: u32,
    /// They should be serving and are not; and those of them for which that is more than a lapse.
    pub unready: u32,
    pub lost: u32,
    /// No pod is ready, though some were and the workload has not been scaled to zero.
    pub collapsed: bool,
    /// The mean of those that will be ready over the coming lead time, if the ones that are starting keep to it.
    pub ready_soon: f64,
}

/// The lead time in seconds that one look at `pods` gives.
pub fn lead_time_of(pods: &[Pod]) -> Option<i64> {
    let mut seen = Pods::default();
    seen.observe(0, Some(pods), 0, 0, 0);
    seen.lead_time()
}

struct Sighting {
    last_seen: i64,
    has_been_ready: bool,
    unready_since: Option<i64>,
}

/// All that is remembered about one workload's pods.
#[derive(Default)]
pub struct Pods {
    /// By name and time of creation, since a StatefulSet uses a name again.
    sightings: HashMap<(Arc<str>, i64), Sighting>,
    last_observed: Option<i64>,
    /// The first of an unbroken run of observations.
    watched_since: Option<i64>,
    timeline: Timeline,
    /// Of one pod.
    lead_time: LeadTime,
    /// The one in use before a restart, until the first observation shows what it stood for.
    earlier_lead_time: Option<i64>,
    turns: Option<Turns>,
    blue_green: Option<BlueGreen>,
    /// When another set was last found to have become the active one.
    promoted: Option<i64>,
    /// Those of the last pods seen. They are kept while there are none.
    resources: Vec<Arc<Resources>>,
    census: Option<Census>,
    namesakes: u32,
}

impl Pods {
    pub fn new(lead_time: Option<i64>) -> Self {
        Self { lead_time: LeadTime::new(lead_time), earlier_lead_time: lead_time, ..Self::default() }
    }

    /// Takes how the workload runs its pods at `now`. It comes before [`Self::observe`].
    pub fn arrange(&mut self, now: i64, arrangement: &Arrangement) {
        let earlier = self.earlier_lead_time.take();
        if !arrangement.starts_in_turn {
            self.turns = None;
        } else if self.turns.is_none() {
            self.turns = Some(Turns::new(now, earlier));
            if earlier.is_some() {
                // That was the time for a whole rise.
                self.lead_time = LeadTime::default();
            }
        }
        let before = std::mem::replace(&mut self.blue_green, arrangement.blue_green.clone());
        if before.zip(self.blue_green.as_ref()).is_some_and(|(before, now)| before.active != now.active) {
            self.promoted = Some(now);
        }
    }

    /// Takes the pods at `now`, of a workload that asks for `replicas`. `lead_time` is the one in use.
    pub fn observe(&mut self, now: i64, pods: Option<&[Pod]>, namesakes: u32, replicas: u32, lead_time: i64) {
        let Some(pods) = pods else {
            (self.census, self.last_observed, self.watched_since, self.timeline) = Default::default();
            return;
        };
        self.watched_since.get_or_insert(now);
        let mut census = Census::default();
        for pod in pods {
            self.count(pod, now, lead_time, &mut census);
        }
        self.lead_time.settle();
        self.sightings.retain(|_, sighting| sighting.last_seen > now - REMEMBERED);
        // Pods beyond the count, as in a rollout, leave no hole when they fail.
        let missing = replicas.saturating_sub(census.ready);
        (census.unready, census.lost) = (census.unready.min(missing), census.lost.min(missing));
        if let Some(turns) = &mut self.turns {
            turns.observe(now, replicas, census.ready);
            // A pod in its place would be made only after it had recovered.
            census.lost = 0;
        }
        let served_before = self.census.is_some_and(|before| before.ready > 0 || before.collapsed);
        census.collapsed = census.ready == 0 && replicas > 0 && (served_before || census.unready > 0);

        let ready = pods.iter().filter(|pod| pod.state == PodState::Ready);
        self.timeline.observe(self.last_observed, now, ready.map(|pod| pod.changed).collect());
        let live = || pods.iter().filter(|pod| pod.state != PodState::Terminating);
        if live().next().is_some() {
            self.resources = live().map(|pod| pod.resources.clone()).collect();
        }
        (self.census, self.last_observed, self.namesakes) = (Some(census), Some(now), namesakes);
    }

    fn count(&mut self, pod: &Pod, now: i64, lead_time: i64, census: &mut Census) {
        let is_ready = pod.state == PodState::Ready;
        let is_new = self.last_observed.is_some_and(|last| pod.created >= last);
        let sighting = self.sightings.entry((pod.name.clone(), pod.created)).or_insert_with(|| {
            if is_ready && !is_new && !pod.restarted {
                self.lead_time.found(pod.changed - pod.created);
            }
            let lapsed = pod.state == PodState::Unready && pod.changed > pod.started + FIRST_REPORT_WITHIN;
            Sighting { last_seen: now, has_been_ready: !is_new && (is_ready || lapsed), unready_since: None }
        });
        sighting.last_seen = now;
        let overdue = now - pod.started > 2 * (lead_time + MINUTE);
        match pod.state {
            PodState::Ready => {
                if !sighting.has_been_ready && !pod.restarted {
                    self.lead_time.witnessed(pod.changed - pod.created);
                }
                (sighting.has_been_ready, sighting.unready_since) = (true, None);
                census.ready += 1;
                census.ready_soon += 1.0;
            }
            PodState::Unready if sighting.has_been_ready || pod.restarted || overdue => {
                census.unready += 1;
                census.lost += u32::from(now - *sighting.unready_since.get_or_insert(pod.changed) >= LOST_AFTER);
            }
            PodState::Unready | PodState::Pending if !overdue => {
                census.ready_soon += ((now - pod.created) as f64 / lead_time.max(1) as f64).clamp(0.0, 1.0);
            }
            PodState::Unready | PodState::Pending | PodState::Terminating => {}
        }
        census.running += u32::from(matches!(pod.state, PodState::Ready | PodState::Unready));
    }

    /// Notes that the count was set to `replicas`, which takes pods out of service at once.
    pub fn scaled(&mut self, now: i64, replicas: u32) {
        self.timeline.limit(now, replicas);
        if replicas == 0 {
            self.census = self.census.map(|_| Census::default());
        }
    }

    /// `None` while the pods cannot be seen.
    pub fn census(&self) -> Option<Census> {
        self.census
    }

    /// The fewest and the most pods that were ready from one time to another, if that is known.
    pub fn ready_during(&self, from: i64, to: i64) -> Option<ReadyRange> {
        self.timeline.range(from, to)
    }

    /// Their mean over the same.
    pub fn mean_ready(&self, from: i64, to: i64) -> Option<f64> {
        self.timeline.mean(from, to)
    }

    /// How many pods may have left a sample since `time`.
    pub fn existing_since(&self, time: i64) -> Option<u32> {
        let seen = self.sightings.values().filter(|sighting| sighting.last_seen >= time).count();
        self.census.map(|_| seen as u32 + self.namesakes)
    }

    /// Whether every pod that has gone since `time` was seen before it went.
    pub fn were_watched_since(&self, time: i64) -> bool {
        self.watched_since.is_some_and(|first| first <= time)
    }

    /// Notes that pods may come and go unseen until the next observation.
    pub fn look_away(&mut self) {
        self.watched_since = None;
    }

    /// The measured lead time in seconds.
    pub fn lead_time(&self) -> Option<i64> {
        let start = self.lead_time.seconds();
        self.turns.as_ref().map_or(start, |turns| turns.lead_time(start))
    }

    /// The pods that run beside the observed ones and serve nothing.
    pub fn standby(&self) -> u32 {
        self.blue_green.as_ref().map_or(0, |it| it.standby)
    }

    /// Whether the present pods may have stood by at `time`, while another set served.
    pub fn took_over_since(&self, time: i64) -> bool {
        self.promoted.is_some_and(|promoted| promoted > time)
    }

    /// The mean of the last pods seen.
    pub fn requests(&self) -> Option<Requests> {
        let (sum, count) = (self.resources().map(Resources::reserved).sum::<Requests>(), self.resources.len());
        (count > 0).then(|| sum.map(|amount| amount / count as f64))
    }

    pub fn resources(&self) -> impl Iterator<Item = &Resources> {
        self.resources.iter().map(Arc::as_ref)
    }
}
