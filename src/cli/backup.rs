//! `foresail backup`.

use kube::ResourceExt;
use kube::api::{Api, ApiResource, DynamicObject, ListParams};
use serde_json::{Value, json};

use super::live_target::name;
use super::output;
use crate::api::{ForecastModel, WorkloadForecast};
use crate::cluster::{bounded, connect, locate};

/// Objects in one answer. A model can take 700 KiB.
const PAGE: u32 = 50;
/// What kubectl keeps for itself. It would bring back the owner.
const LAST_APPLIED: &str = "kubectl.kubernetes.io/last-applied-configuration";

/// Print WorkloadForecasts and their trained models in a form that can be applied again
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
        let mut documents = Vec::new();
        for kind in [ApiResource::erase::<ForecastModel>(&()), ApiResource::erase::<WorkloadForecast>(&())] {
            let api: Api<DynamicObject> = match args.all_namespaces {
                true => Api::all_with(client.clone(), &kind),
                false => Api::namespaced_with(client.clone(), &namespace, &kind),
            };
            let mut page = Some(ListParams::default().limit(PAGE));
            while let Some(params) = page {
                let list = bounded(api.list(&params)).await?;
                let lasting = list.items.into_iter().filter(|object| !is_result_of_job(object));
                // As JSON, which is YAML too and leaves no doubt about what is text.
                documents.extend(lasting.map(|object| format!("---\n{:#}\n", restorable(&kind, object))));
                page = list.metadata.continue_.filter(|token| !token.is_empty()).map(|it| params.continue_token(&it));
            }
        }
        anyhow::ensure!(
            !documents.is_empty(),
            "there is no WorkloadForecast to back up: name its namespace, or give -A"
        );
        Ok(documents)
    })?;
    // Only now, so that a failure leaves no backup that looks whole.
    output::print(&documents.concat())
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
