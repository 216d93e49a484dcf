//! The replicas that workloads ask for now, read without an operator.

use std::collections::BTreeMap;

use futures::StreamExt;
use kube::api::{Api, ApiResource, DynamicObject, Object};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::inventory::discover;
use super::listing::Listing;
use super::{bounded, is_name, kinds};
use crate::api::TargetRef;

/// For more workloads of a common kind than this, listing all is quicker than asking for each.
const MOST_ASKED_SINGLY: usize = 50;
const ASKED_AT_ONCE: usize = 8;

#[derive(Clone, Debug, Deserialize)]
struct Counted {
    replicas: Option<u32>,
}

/// The count of each of `workloads`, which are namespaces and targets. `None` if it is absent or may not be read.
pub async fn counts(listing: Listing<'_>, workloads: &[(&str, &TargetRef)]) -> Vec<Option<u32>> {
    let mut by_kind: BTreeMap<(&str, &str), Vec<usize>> = BTreeMap::new();
    for (index, (_, target)) in workloads.iter().enumerate() {
        by_kind.entry((&target.api_version, &target.kind)).or_default().push(index);
    }
    let mut counts = vec![None; workloads.len()];
    for (wanted, indices) in by_kind {
        let common = kinds::common_workloads().into_iter().find(|it| (&*it.api_version, &*it.kind) == wanted);
        let names: Vec<_> = indices.iter().map(|&index| (workloads[index].0, &*workloads[index].1.name)).collect();
        let found = match common {
            Some(kind) if names.len() > MOST_ASKED_SINGLY => listed(listing, &kind, &names).await,
            Some(kind) => asked(listing.client, &kind, &names).await,
            None => match discover(listing.client, workloads[indices[0]].1).await {
                Ok(kind) => asked(listing.client, &kind, &names).await,
                Err(_) => continue,
            },
        };
        indices.into_iter().zip(found).for_each(|(index, count)| counts[index] = count);
    }
    counts
}

async fn listed(listing: Listing<'_>, kind: &ApiResource, names: &[(&str, &str)]) -> Vec<Option<u32>> {
    let keep = |it: Object<Counted, IgnoredAny>| Some(((it.metadata.namespace?, it.metadata.name?), it.spec.replicas?));
    let all: BTreeMap<_, _> =
        Listing { selector: None, ..listing }.of(kind, keep).await.into_iter().flatten().collect();
    names.iter().map(|&(namespace, name)| all.get(&(namespace.to_owned(), name.to_owned())).copied()).collect()
}

async fn asked(client: &kube::Client, kind: &ApiResource, names: &[(&str, &str)]) -> Vec<Option<u32>> {
    let ask = async |&(namespace, name): &(&str, &str)| {
        let api: Api<DynamicObject> = Api::namespaced_with(client.clone(), namespace, kind);
        let scale = bounded(api.get_scale(is_name(name).then_some(name)?)).await.ok()?;
        // The API server leaves out a zero.
        scale.spec.and_then(|spec| spec.replicas).unwrap_or(0).try_into().ok()
    };
    futures::stream::iter(names).map(ask).buffered(ASKED_AT_ONCE).collect().await
}
