//! OpenShift's own monitoring. Its querier wants a token, so from outside it is asked through its Route.

use std::sync::Arc;

use futures::FutureExt;
use kube::api::{Api, DynamicObject};

use super::services::{Lead, get};
use super::{bounded, connect, kinds};
use crate::prometheus::{DEFAULT_SOURCE, Method, SourceConfig, Tls};

/// The querier's address inside the cluster.
pub const QUERIER: &str = "https://thanos-querier.openshift-monitoring.svc:9091";
/// The ClusterRole that may query it.
pub const READER_ROLE: &str = "cluster-monitoring-view";
const ACCOUNT_FOLDER: &str = "/var/run/secrets/kubernetes.io/serviceaccount";

/// `None` on any other cluster, and for a user who may not read the Route.
///
/// The user's token goes to the Route's host. Only the cluster's administrators can write that one object.
pub(super) async fn monitoring(client: &kube::Client, config: &kube::Config) -> Option<Lead> {
    let routes: Api<DynamicObject> = Api::namespaced_with(client.clone(), "openshift-monitoring", &kinds::routes());
    let route = bounded(routes.get("thanos-querier")).await.ok()?;
    let mut config = config.clone();
    config.cluster_url = format!("https://{}", route.data["spec"]["host"].as_str()?).parse().ok()?;
    config.tls_server_name = None;
    // The router's certificate is from the cluster's own authority, or from one that the system trusts.
    let own = connect(config.clone()).ok()?;
    config.root_cert = None;
    let public = connect(config).ok();
    let ask = move |path: String| {
        let (own, public) = (own.clone(), public.clone());
        async move {
            match (get(own, path.clone()).await, public) {
                (Err(cause), Some(public)) => get(public, path).await.or(Err(cause)),
                (answer, _) => answer,
            }
        }
        .boxed()
    };
    let source = SourceConfig {
        name: DEFAULT_SOURCE.into(),
        url: QUERIER.into(),
        method: Method::Get,
        bearer_token_file: Some(format!("{ACCOUNT_FOLDER}/token").into()),
        tls: Tls { ca_file: Some(format!("{ACCOUNT_FOLDER}/service-ca.crt").into()), ..Tls::default() },
        ..SourceConfig::default()
    };
    Some(Lead {
        place: "the Route openshift-monitoring/thanos-querier".into(),
        way: "with your token",
        relay: Arc::new(ask),
        source,
        needs: "log in with a token, as a user with the role cluster-monitoring-view",
    })
}
