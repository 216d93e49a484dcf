//! Reaching the API server, for the operator and the commands alike. Every call has a deadline.

pub mod counts;
pub mod inventory;
pub mod kinds;
pub mod leases;
pub mod listed_pod;
pub mod listing;
pub mod liveness;
pub mod openshift;
pub mod requested;
pub mod services;

use std::time::Duration;

use anyhow::Context;
use kube::config::KubeConfigOptions;
use tokio::time::timeout;

pub const DEADLINE: Duration = Duration::from_secs(10);
pub const UNUSABLE: &str = "cannot use the cluster's address or credentials";

/// How to reach the cluster that kubectl would use, or that of the named kubeconfig context.
pub async fn locate(context: Option<String>) -> anyhow::Result<kube::Config> {
    let config = match context {
        Some(_) => kube::Config::from_kubeconfig(&KubeConfigOptions { context, ..Default::default() })
            .await
            .map_err(Into::into),
        None => kube::Config::infer().await.map_err(anyhow::Error::from),
    };
    let mut config = config.context("cannot find a cluster: set KUBECONFIG, or run in a pod")?;
    // The client's own retries would send a write long after leadership was checked.
    config.default_retry = false;
    Ok(config)
}

/// A client for the cluster that [`locate`] found.
pub fn connect(config: kube::Config) -> anyhow::Result<kube::Client> {
    config.try_into().context(UNUSABLE)
}

/// Whether `text` could name an object, and so is safe in a request's path.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|it: char| it.is_ascii_alphanumeric())
        && text.chars().all(|it| it.is_ascii_alphanumeric() || "-.".contains(it))
}

/// A call that did not succeed.
#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("the API server answered {code}: {message}")]
    Refused { code: u16, message: String },
    #[error("the API server cannot be reached ({0})")]
    Unreachable(String),
    #[error("the API server did not answer in time")]
    Timeout,
    #[error("the Lease could not be renewed, so nothing is written")]
    NoMandate,
}

impl ApiError {
    pub fn code(&self) -> Option<u16> {
        if let Self::Refused { code, .. } = self { Some(*code) } else { None }
    }

    /// Whether the same call may succeed later.
    pub fn is_transient(&self) -> bool {
        self.code().is_none_or(|code| matches!(code, 401 | 408 | 409 | 429 | 500..))
    }
}

impl From<kube::Error> for ApiError {
    fn from(error: kube::Error) -> Self {
        match error {
            kube::Error::Api(status) => Self::Refused { code: status.code, message: status.message },
            other => Self::Unreachable(other.to_string()),
        }
    }
}

/// Turns "not found" into `None`.
pub fn if_found<T>(result: Result<T, ApiError>) -> Result<Option<T>, ApiError> {
    match result {
        Err(error) if error.code() == Some(404) => Ok(None),
        other => other.map(Some),
    }
}

/// `call`, ended at the usual deadline.
pub async fn bounded<T>(call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiError> {
    Ok(timeout(DEADLINE, call).await.map_err(|_| ApiError::Timeout)??)
}
