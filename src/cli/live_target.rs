//! Flags that name a WorkloadForecast in a cluster.

use anyhow::Context;
use kube::api::{Api, ApiResource, DynamicObject};

use crate::api::WorkloadForecast;
use crate::cluster::{bounded, connect, if_found, is_name, locate};

#[derive(clap::Args)]
pub struct LiveTarget {
    /// The WorkloadForecast
    #[arg(value_parser = name)]
    pub name: String,
    /// Its namespace [default: the kubeconfig's]
    #[arg(short, long, value_parser = name)]
    namespace: Option<String>,
    /// The kubeconfig context to use [default: the current one]
    #[arg(long)]
    pub context: Option<String>,
}

/// A name, with or without the kind before it as kubectl prints it.
pub fn name(text: &str) -> Result<String, String> {
    let name = text.rsplit('/').next().unwrap_or(text);
    if is_name(name) {
        Ok(name.to_owned())
    } else {
        Err("give a name as `kubectl get workloadforecasts` shows it".to_owned())
    }
}

impl LiveTarget {
    /// Its namespace, and what `request` gives for it.
    pub fn ask(
        &self,
        request: impl AsyncFnOnce(&Api<DynamicObject>) -> kube::Result<DynamicObject>,
    ) -> anyhow::Result<(String, DynamicObject)> {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let client = connect(locate(self.context.clone()).await?)?;
            let namespace = self.namespace.clone().unwrap_or_else(|| client.default_namespace().to_owned());
            let api = Api::namespaced_with(client, &namespace, &ApiResource::erase::<WorkloadForecast>(&()));
            let object = if_found(bounded(request(&api)).await)?.with_context(|| {
                let (name, remedy) = (&self.name, "`kubectl get workloadforecasts -A` lists them");
                format!("there is no WorkloadForecast {name} in namespace {namespace}: {remedy}")
            })?;
            Ok((namespace, object))
        })
    }
}
