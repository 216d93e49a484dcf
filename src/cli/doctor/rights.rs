//! Whether the user and the operator may do what they need to. The API server is only asked, and stores nothing.

use futures::future::try_join_all;
use serde_json::{Value, json};

use super::findings::Findings;
use crate::cluster::{ApiError, bounded};

/// A verb, an API group and a resource.
type Right = (&'static str, &'static str, &'static str);

const FOR_A_SCAN: [Right; 6] = [
    ("list", "apps", "deployments"),
    ("list", "apps", "statefulsets"),
    ("list", "apps", "replicasets"),
    ("list", "", "pods"),
    ("list", "autoscaling", "horizontalpodautoscalers"),
    ("list", "policy", "poddisruptionbudgets"),
];
const FOR_AN_INSTALL: [Right; 2] = [
    ("create", "apiextensions.k8s.io", "customresourcedefinitions"),
    ("create", "rbac.authorization.k8s.io", "clusterrolebindings"),
];
const FOR_THE_OPERATOR: [Right; 10] = [
    ("watch", "foresail.dev", "workloadforecasts"),
    ("patch", "foresail.dev", "workloadforecasts/status"),
    ("create", "foresail.dev", "forecastmodels"),
    ("watch", "apps", "deployments"),
    ("patch", "apps", "deployments/scale"),
    ("patch", "apps", "statefulsets/scale"),
    ("watch", "", "pods"),
    ("list", "metrics.k8s.io", "pods"),
    ("watch", "autoscaling", "horizontalpodautoscalers"),
    ("create", "events.k8s.io", "events"),
];

/// Of the user, or of the service account with a namespace and a name.
async fn is_allowed(
    client: &kube::Client,
    account: Option<(&str, &str)>,
    namespace: Option<&str>,
    right: Right,
) -> Result<bool, ApiError> {
    let (verb, group, resource) = right;
    let (resource, subresource) = resource.split_once('/').unwrap_or((resource, ""));
    let attributes =
        json!({"verb": verb, "group": group, "resource": resource, "subresource": subresource, "namespace": namespace});
    let mut spec = json!({"resourceAttributes": attributes});
    if let Some((home, name)) = account {
        spec["user"] = format!("system:serviceaccount:{home}:{name}").into();
        spec["groups"] =
            json!(["system:authenticated", "system:serviceaccounts", format!("system:serviceaccounts:{home}")]);
    }
    let kind = if account.is_some() { "SubjectAccessReview" } else { "SelfSubjectAccessReview" };
    let review = json!({"apiVersion": "authorization.k8s.io/v1", "kind": kind, "spec": spec});
    let request = http::Request::post(format!("/apis/authorization.k8s.io/v1/{}s", kind.to_lowercase()));
    let request = request.header("Content-Type", "application/json").body(review.to_string().into_bytes());
    let answer: Value = bounded(async { client.request(request.map_err(kube::Error::HttpError)?).await }).await?;
    Ok(answer["status"]["allowed"] == true)
}

/// Those of `rights` that are not granted, in words. `None` if all are.
async fn lacking(
    client: &kube::Client,
    account: Option<(&str, &str)>,
    namespace: Option<&str>,
    rights: &[Right],
) -> Result<Option<String>, ApiError> {
    let allowed = try_join_all(rights.iter().map(|right| is_allowed(client, account, namespace, *right))).await?;
    let name = |(verb, group, resource): &Right| {
        format!("{verb} {resource}{}{group}", if group.is_empty() { "" } else { " of " })
    };
    let names: Vec<String> =
        rights.iter().zip(allowed).filter(|(_, allowed)| !allowed).map(|(it, _)| name(it)).collect();
    let place = namespace.map_or("over the cluster".to_owned(), |name| format!("in namespace {name}"));
    Ok((!names.is_empty()).then(|| format!("{} {place}", names.join(", "))))
}

pub async fn check_own(client: &kube::Client, namespace: Option<&str>, findings: &mut Findings) {
    let (scan, install) = (lacking(client, None, namespace, &FOR_A_SCAN), lacking(client, None, None, &FOR_AN_INSTALL));
    match futures::try_join!(scan, install) {
        Ok((None, None)) => findings.pass("rights", "you may scan and install"),
        Ok((scan, install)) => {
            if let Some(rights) = scan {
                let remedy = "a scan needs the role view, in every namespace or in the one given with -n";
                findings.warn("rights", format!("you may not {rights}"), remedy);
            }
            if let Some(rights) = install {
                let remedy = "have an administrator install it, or apply `foresail crds` for you, \
                              and set crds.manage: never and watchNamespaces";
                findings.warn("rights", format!("you may not {rights}"), remedy);
            }
        }
        Err(error) => {
            findings.warn("rights", format!("they cannot be checked: {error}"), "try `kubectl auth can-i --list`")
        }
    }
}

/// `namespaces` are those that the operator serves: none if it serves all.
pub async fn check_operator(
    client: &kube::Client,
    account: (&str, &str),
    namespaces: &[&str],
    findings: &mut Findings,
) {
    let (check, name) = ("operator's rights", format!("{}/{}", account.0, account.1));
    for namespace in namespaces.iter().copied().map(Some).chain(namespaces.is_empty().then_some(None)) {
        match lacking(client, Some(account), namespace, &FOR_THE_OPERATOR).await {
            Ok(None) => {}
            Ok(Some(rights)) => {
                let remedy = "upgrade the release with rbac.create: true, or add them to your own role";
                return findings.fail(check, format!("the account {name} may not {rights}"), remedy);
            }
            Err(error) => {
                return findings.warn(
                    check,
                    format!("they cannot be checked: {error}"),
                    "run this as an administrator",
                );
            }
        }
    }
    findings.pass(check, format!("the account {name} may read and scale workloads"));
}
