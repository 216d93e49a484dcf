//! Reading every object of a kind, a page at a time.

use std::fmt::Debug;

use kube::api::{Api, ApiResource, ListParams};
use kube::core::DynamicResourceScope;
use serde::de::DeserializeOwned;

use super::{ApiError, bounded};

const PAGE: u32 = 250;

/// Where to look, and for which labels.
#[derive(Clone, Copy)]
pub struct Listing<'a> {
    pub client: &'a kube::Client,
    /// `None` is every namespace.
    pub namespace: Option<&'a str>,
    pub selector: Option<&'a str>,
}

impl Listing<'_> {
    /// Such as `namespace web with labels tier=frontend`.
    pub fn scope(self) -> String {
        let place = self.namespace.map_or("all namespaces".to_owned(), |name| format!("namespace {name}"));
        place + &self.selector.map_or(String::new(), |selector| format!(" with labels {selector}"))
    }

    /// What `keep` makes of each object. Only that stays in memory.
    pub async fn of<Object, Kept>(
        self,
        kind: &ApiResource,
        mut keep: impl FnMut(Object) -> Option<Kept>,
    ) -> Result<Vec<Kept>, ApiError>
    where
        Object: kube::Resource<DynamicType = ApiResource, Scope = DynamicResourceScope>,
        Object: Clone + Debug + DeserializeOwned,
    {
        let api: Api<Object> = match self.namespace {
            Some(namespace) => Api::namespaced_with(self.client.clone(), namespace, kind),
            None => Api::all_with(self.client.clone(), kind),
        };
        let mut params = ListParams { label_selector: self.selector.map(Into::into), ..Default::default() }.limit(PAGE);
        let mut kept = Vec::new();
        loop {
            let page = bounded(api.list(&params)).await?;
            kept.extend(page.items.into_iter().filter_map(&mut keep));
            params.continue_token = page.metadata.continue_.filter(|token| !token.is_empty());
            if params.continue_token.is_none() {
                return Ok(kept);
            }
        }
    }
}
