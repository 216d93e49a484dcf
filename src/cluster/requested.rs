//! What all pods together request.

use super::listed_pod::ListedPod;
use super::listing::Listing;
use super::{ApiError, kinds};
use crate::control::Requests;

/// The sum over the pods in `namespace`, or in all, that have not ended.
pub async fn requested(client: &kube::Client, namespace: Option<&str>) -> Result<Requests, ApiError> {
    let of_pod = |listed: ListedPod| Some(listed.pod()?.resources.reserved());
    Ok(Listing { client, namespace, selector: None }.of(&kinds::pods(), of_pod).await?.into_iter().sum())
}
