//! The cluster's DemandEvents, and which of them are for a target.
//!
//! They are optional. Where their definition is missing, or the operator may not list them, there are none.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use jiff::tz::TimeZone;
use kube::ResourceExt;
use kube::api::{DynamicObject, PartialObjectMeta};
use kube::runtime::watcher::Event;
use serde::Deserialize;
use tokio::sync::watch::Sender;

use super::kinds;
use super::watch::Watch;
use crate::api::DemandEventSpec;
use crate::operator::lock;
use crate::scaling::Schedule;
use crate::series::format_time;

type Labels = BTreeMap<String, String>;

/// What is kept of each object of a kind, by its name. While the watch is out of touch, the last list stands.
struct Listing<T> {
    /// `None` until a list has succeeded.
    objects: Option<BTreeMap<String, T>>,
    listing: BTreeMap<String, T>,
    /// A list has succeeded or failed.
    answered: bool,
}

impl<T> Default for Listing<T> {
    fn default() -> Self {
        Self { objects: None, listing: BTreeMap::new(), answered: false }
    }
}

impl<T> Listing<T> {
    fn apply<K: ResourceExt>(&mut self, event: Option<Event<K>>, read: impl Fn(&K) -> Option<T>) {
        let entry = |object: &K| Some((object.name_any(), read(object)?));
        match event {
            None => self.answered = true,
            Some(Event::Init) => self.listing.clear(),
            Some(Event::InitApply(object)) => self.listing.extend(entry(&object)),
            Some(Event::InitDone) => (self.objects, self.answered) = (Some(std::mem::take(&mut self.listing)), true),
            Some(Event::Apply(object)) => {
                let objects = self.objects.get_or_insert_default();
                objects.remove(&object.name_any());
                objects.extend(entry(&object));
            }
            Some(Event::Delete(object)) => drop(self.objects.get_or_insert_default().remove(&object.name_any())),
        }
    }
}

#[derive(PartialEq)]
struct Announcement {
    name: String,
    created: Option<i64>,
    spec: DemandEventSpec,
}

impl Announcement {
    fn read(object: &DynamicObject) -> Option<Arc<Self>> {
        let (name, created) = (object.name_any(), object.creation_timestamp().map(|time| time.0.as_second()));
        let spec = DemandEventSpec::deserialize(&object.data["spec"])
            .inspect_err(|error| tracing::warn!(name, %error, "cannot read a DemandEvent, so it is not used"));
        Some(Arc::new(Self { name, created, spec: spec.ok()? }))
    }
}

/// A DemandEvent that is for a target, or may be.
#[derive(PartialEq)]
pub struct Selected {
    event: Arc<Announcement>,
    /// It selects namespaces, and those cannot be listed.
    in_doubt: bool,
}

impl Selected {
    /// The event for a workload whose own time zone is `zone`, or why it is not used.
    pub fn schedule(&self, zone: &TimeZone) -> Result<Schedule, String> {
        let Announcement { name, created, spec } = &*self.event;
        let unused = |cause: &str| format!("DemandEvent {name} is not used: {cause}");
        if self.in_doubt {
            return Err(unused("it has a namespaceSelector, so let the operator list and watch namespaces"));
        }
        let schedule = spec.schedule(name, zone).map_err(|error| unused(&error.to_string()))?;
        match schedule.end().filter(|&end| Some(end) < *created) {
            Some(end) => {
                Err(unused(&format!("it ended at {}, before it was made: correct its date", format_time(end))))
            }
            None => Ok(schedule),
        }
    }
}

#[derive(Default)]
pub struct DemandEvents {
    events: Mutex<Listing<Arc<Announcement>>>,
    namespaces: Mutex<Listing<Labels>>,
    /// Tells of each change of the two.
    changed: Sender<()>,
}

impl DemandEvents {
    /// Keeps them current for ever. Namespaces are watched only once an event selects by them.
    pub async fn follow(&self, client: &kube::Client) {
        let watch = |kind| Watch { client: client.clone(), kind, namespace: None, labels: None };
        let events = watch(kinds::demand_events()).follow(|event| {
            lock(&self.events).apply(event, Announcement::read);
            self.changed.send_replace(());
        });
        let namespaces = async {
            self.wait_until(|| self.needs_namespaces()).await;
            let take = |event: Option<Event<PartialObjectMeta<DynamicObject>>>| {
                lock(&self.namespaces).apply(event, |namespace| Some(namespace.labels().clone()));
                self.changed.send_replace(());
            };
            watch(kinds::namespaces()).follow(take).await;
        };
        tokio::join!(events, namespaces);
    }

    /// Ends when they are known, or known not to be had.
    pub async fn first_answer(&self) {
        self.wait_until(|| lock(&self.events).answered).await;
        self.wait_until(|| !self.needs_namespaces() || lock(&self.namespaces).answered).await;
    }

    async fn wait_until(&self, holds: impl Fn() -> bool) {
        let mut changes = self.changed.subscribe();
        while !holds() && changes.changed().await.is_ok() {}
    }

    fn needs_namespaces(&self) -> bool {
        lock(&self.events).objects.iter().flatten().any(|(_, event)| event.spec.namespace_selector.is_some())
    }

    /// Those for a WorkloadForecast in `namespace` that has `labels`, in the order of their names.
    pub fn selecting(&self, namespace: &str, labels: &Labels) -> Vec<Selected> {
        let (events, namespaces) = (lock(&self.events), lock(&self.namespaces));
        let select = |(_, event): (_, &Arc<Announcement>)| {
            let in_doubt = match (&event.spec.namespace_selector, &namespaces.objects) {
                (None, _) => false,
                (Some(selector), Some(listed)) => selector.matches(listed.get(namespace)?).then_some(false)?,
                (Some(_), None) => namespaces.answered.then_some(true)?,
            };
            event.spec.selects(labels).then(|| Selected { event: event.clone(), in_doubt })
        };
        events.objects.iter().flatten().filter_map(select).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn events_outlast_a_lost_watch_and_one_whose_namespaces_are_unknown_says_so() {
        let known = DemandEvents::default();
        let used = || {
            let selected = known.selecting("web", &Labels::new());
            selected.iter().map(|it| it.schedule(&TimeZone::UTC).map(|it| it.name)).collect::<Vec<_>>()
        };
        let selector = json!({"matchLabels": {"team": "shop"}});
        let spec = json!({"cron": "0 9 * * 5", "duration": "4h", "demandFactor": 3, "namespaceSelector": selector});
        let sale = DynamicObject::new("sale", &kinds::demand_events()).data(json!({"spec": spec}));
        for event in [Some(Event::Init), Some(Event::InitApply(sale)), Some(Event::InitDone), None, Some(Event::Init)] {
            lock(&known.events).apply(event, Announcement::read);
        }
        assert_eq!(used(), []);

        let see = |event: Option<Event<DynamicObject>>, team: &str| {
            lock(&known.namespaces).apply(event, |_| Some([("team".to_owned(), team.to_owned())].into()));
        };
        see(None, "");
        assert!(used()[0].as_ref().is_err_and(|cause| cause.contains("list and watch namespaces")));
        let web = || Some(Event::Apply(DynamicObject::new("web", &kinds::namespaces())));
        see(web(), "shop");
        assert_eq!(used(), [Ok("DemandEvent/sale".to_owned())]);
        see(web(), "bank");
        assert_eq!(used(), []);
    }
}
