//! `foresail backup`.

use std::collections::BTreeMap;

use kube::ResourceExt;
use kube::api::{Api, ApiResource, DynamicObject, ListParams};
use serde_json::{Value, json};

use super::live_target::name;
use super::output;
use crate::api::journal;
use crate::cluster::{bounded, connect, kinds, locate};

/// Objects in one answer. A model can take 700 KiB.
const PAGE: u32 = 50;
/// What kubectl keeps for itself. It would bring back the owner.
const LAST_APPLIED: &str = "kubectl.kubernetes.io/last-applied-configuration";

/// Print WorkloadForecasts with their trained models and journals in a form that can be applied again
///
/// A restored WorkloadForecast has a new uid, so Kubernetes deletes within seconds any model that names the old one as
/// its owner. Here the models come first and have no owner, and the operator takes them over.
#[derive(clap::Args)]
#[command(after_help = "Example:
  foresail backup -A > foresail-backup.yaml
  kubectl apply --server-side -f foresail-backup.yaml")]
pub struct Args {
    /// The namespace [default: the kubeconfig's]
    #[arg(short, long, value_parser = name)]
    namespace: Option<String>,
    /// Every namespace
    #[arg(short = 'A', long, conflicts_with = "namespace")]
    all_namespaces: bool,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    context: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let documents = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let client = connect(locate(args.context).await?)?;
        let namespace = args.namespace.unwrap_or_else(|| client.default_namespace().to_owned());
        let namespace = Some(&*namespace).filter(|_| !args.all_namespaces);
        // In this order, since a journal's entries move from the status to a ForecastModel.
        let (mut forecasts, mut latest) = (Vec::new(), BTreeMap::new());
        each(&client, namespace, &kinds::forecasts(), |object| {
            if let Some(Ok(entries)) = object.data["status"]["journal"].as_str().map(journal::unpack) {
                let (namespace, name) = (object.namespace().unwrap_or_default(), object.name_any());
                latest.insert((namespace, journal::name(&name)), (name, entries));
            }
            forecasts.push(document(&kinds::forecasts(), object));
        })
        .await?;
        let mut documents = Vec::new();
        each(&client, namespace, &kinds::models(), |mut object| {
            if let Some(latest) = latest.remove(&(object.namespace().unwrap_or_default(), object.name_any())) {
                add_entries(&mut object, latest);
            }
            documents.extend((!is_result_of_job(&object)).then(|| document(&kinds::models(), object)));
        })
        .await?;
        for ((namespace, name), latest) in latest {
            let mut object = DynamicObject::new(&name, &kinds::models()).within(&namespace).data(json!({}));
            add_entries(&mut object, latest);
            documents.push(document(&kinds::models(), object));
        }
        documents.extend(forecasts);
        anyhow::ensure!(
            !documents.is_empty(),
            "there is no WorkloadForecast to back up: name its namespace, or give -A"
        );
        Ok(documents)
    })?;
    // Only now, so that a failure leaves no backup that looks whole.
    output::print(&documents.concat())
}

async fn each(
    client: &kube::Client,
    namespace: Option<&str>,
    kind: &ApiResource,
    mut take: impl FnMut(DynamicObject),
) -> anyhow::Result<()> {
    let api: Api<DynamicObject> = match namespace {
        Some(namespace) => Api::namespaced_with(client.clone(), namespace, kind),
        None => Api::all_with(client.clone(), kind),
    };
    let mut page = Some(ListParams::default().limit(PAGE));
    while let Some(params) = page {
        let list = bounded(api.list(&params)).await?;
        list.items.into_iter().for_each(&mut take);
        page = list.metadata.continue_.filter(|token| !token.is_empty()).map(|it| params.continue_token(&it));
    }
    Ok(())
}

/// Files the entries of a WorkloadForecast's status, which is not restored. A journal that cannot be read stays as it is.
fn add_entries(model: &mut DynamicObject, (forecast, latest): (String, Vec<journal::Entry>)) {
    if let Ok(filed) = model.data["spec"]["data"].as_str().map_or(Ok(Vec::new()), journal::unpack) {
        let now = jiff::Timestamp::now().as_second();
        model.data["spec"] = json!(journal::filed(&forecast, journal::joined(filed, latest), now));
    }
}

/// As JSON, which is YAML too and leaves no doubt about what is text.
fn document(kind: &ApiResource, object: DynamicObject) -> String {
    format!("---\n{:#}\n", restorable(kind, object))
}

/// The operator deletes those once it has read them. Unlike a metric's model, they have no dot in their name.
fn is_result_of_job(object: &DynamicObject) -> bool {
    object.data["spec"]["data"].is_string() && !object.name_any().contains('.')
}

/// Without all that ties it to this cluster.
fn restorable(kind: &ApiResource, object: DynamicObject) -> Value {
    let (stored, spec) = (object.metadata, &object.data["spec"]);
    let mut annotations = stored.annotations.unwrap_or_default();
    annotations.remove(LAST_APPLIED);
    let (name, namespace, labels) = (stored.name, stored.namespace, stored.labels.unwrap_or_default());
    let metadata = json!({"name": name, "namespace": namespace, "labels": labels, "annotations": annotations});
    json!({"apiVersion": kind.api_version, "kind": kind.kind, "metadata": metadata, "spec": spec})
}
