//! Why a query gave no number.

use super::queries::Lack;

/// Why a query gave no number. The text names the remedy, and never holds a URL or a credential.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum QueryError {
    #[error("there is no source named {0:?}: use one that the cluster's administrator has configured")]
    UnknownSource(String),
    #[error("source {0:?} is not open to this namespace: ask the cluster's administrator, or use another source")]
    SourceForbidden(String),
    #[error("the source's credentials or certificates cannot be used ({0}): check the files that the source names")]
    Credentials(String),
    #[error("Prometheus cannot be reached ({0}): check that it is running, and the source's URL and TLS settings")]
    Unreachable(String),
    #[error(
        "Prometheus did not answer in time: simplify the query, use a recording rule, or raise the source's timeout"
    )]
    Timeout,
    #[error("Prometheus is limiting requests (HTTP 429), so queries wait as long as it asks: raise its rate limit")]
    RateLimited,
    #[error("Prometheus refused the credentials (HTTP {0}): check the source's token, password or certificate")]
    Unauthorized(u16),
    #[error("Prometheus answered with a redirect (HTTP {0}), which is never followed: give the source its final URL")]
    Redirected(u16),
    #[error("Prometheus is not able to answer (HTTP {status}, {detail}): check its health and any proxy before it")]
    Unavailable { status: u16, detail: String },
    #[error("the answer is not from a Prometheus query API (HTTP {status}, {detail}): check the source's URL and path")]
    BadAnswer { status: u16, detail: String },
    #[error("the answer is larger than {0} MiB: make the query return one series, for example with sum(...)")]
    AnswerTooLarge(usize),
    #[error("the query was refused: {0}")]
    InvalidQuery(String),
    #[error("Prometheus could not run the query ({0}): check the query, or make it read fewer series")]
    QueryFailed(String),
    #[error("the answer lacks data ({0}), so it is only a lower bound: check the stores behind Prometheus")]
    Partial(String),
    #[error("the query returns no data: check its metric name and labels, and that the workload is being scraped")]
    Empty,
    /// The same for a built-in query, when a check of the source has found why.
    #[error("the query returns no data, because {0}")]
    Absent(String),
    #[error("the query returns {0}, which is not a demand: look for a division by zero or a subtraction")]
    InvalidValue(f64),
    #[error("the answer is older than was asked for: check for a cache before Prometheus, and both clocks")]
    Stale,
    #[error("the query returns several series, such as {0}: add them up with sum(...)")]
    MultipleSeries(String),
    #[error("the query returns a native histogram: wrap it in histogram_count(...) or histogram_sum(...)")]
    Histogram,
    /// What the built-in queries for a queue lack, with the remedy.
    #[error("{1}")]
    Queue(Lack, String),
    /// The fault of one of a queue's own queries, named by its field.
    #[error("queue.{0}: {1}")]
    OfQueue(&'static str, Box<QueryError>),
}

impl QueryError {
    /// A fixed name for conditions, events and metric labels.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::UnknownSource(_) => "UnknownSource",
            Self::SourceForbidden(_) => "SourceForbidden",
            Self::Credentials(_) => "CredentialsUnusable",
            Self::Unreachable(_) => "PrometheusUnreachable",
            Self::Timeout => "QueryTimeout",
            Self::RateLimited => "RateLimited",
            Self::Unauthorized(_) => "Unauthorized",
            Self::Redirected(_) => "Redirected",
            Self::Unavailable { .. } => "PrometheusUnavailable",
            Self::BadAnswer { .. } => "BadAnswer",
            Self::AnswerTooLarge(_) => "AnswerTooLarge",
            Self::InvalidQuery(_) => "InvalidQuery",
            Self::QueryFailed(_) => "QueryFailed",
            Self::Partial(_) => "PartialData",
            Self::Empty | Self::Absent(_) => "NoData",
            Self::InvalidValue(_) => "InvalidValue",
            Self::Stale => "StaleData",
            Self::MultipleSeries(_) => "MultipleSeries",
            Self::Histogram => "NativeHistogram",
            Self::Queue(lack, _) => lack.reason(),
            Self::OfQueue(_, cause) => cause.reason(),
        }
    }

    /// Whether the query was run, and only found no demand.
    pub fn was_run(&self) -> bool {
        match self {
            Self::OfQueue(_, cause) => cause.was_run(),
            _ => matches!(self, Self::Empty | Self::Absent(_) | Self::InvalidValue(_) | Self::Queue(..)),
        }
    }

    /// Whether the cause lies in the query's own text, or in what that selects.
    pub(super) fn is_of_the_query(&self) -> bool {
        self.was_run()
            || matches!(self, Self::InvalidQuery(_) | Self::QueryFailed(_) | Self::MultipleSeries(_) | Self::Histogram)
    }

    /// Whether a shorter range may be answered. Servers have no common way to say that one is too large.
    pub fn may_be_from_size(&self) -> bool {
        matches!(
            self,
            Self::AnswerTooLarge(_)
                | Self::QueryFailed(_)
                | Self::InvalidQuery(_)
                | Self::Timeout
                | Self::BadAnswer { status: 413, .. }
                | Self::Unavailable { status: 504, .. }
        )
    }

    /// Whether the server may have more to do than it can, so that more queries would make it worse.
    pub fn may_be_from_load(&self) -> bool {
        matches!(self, Self::Timeout | Self::RateLimited | Self::Unavailable { .. })
    }

    /// Whether asking again may help with no change to the WorkloadForecast.
    pub fn is_transient(&self) -> bool {
        if let Self::OfQueue(_, cause) = self {
            return cause.is_transient();
        }
        !matches!(
            self,
            Self::UnknownSource(_)
                | Self::Queue(Lack::Choice, _)
                | Self::SourceForbidden(_)
                | Self::InvalidQuery(_)
                | Self::MultipleSeries(_)
                | Self::Histogram
        )
    }
}
