//! One request to Prometheus, bounded in time and size, and the instant query.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use http::{HeaderMap, StatusCode, header::RETRY_AFTER};
use tokio::{sync::Semaphore, time::Instant};

use super::{
    QueryError,
    config::Method,
    connection::{Connection, Prepared, root_cause},
};
use crate::{
    api::limits::QUERY_LENGTH,
    series::read::answer::{Answer, Stream},
};

/// About forty times the answer to one chunk of history.
pub const MAX_ANSWER_MIB: usize = 4;
/// How far an answer's time may lie before the time asked for, in seconds. Caching proxies round times down.
const OLDEST_ANSWER: f64 = 120.0;
/// The pause after a 429 that names none, and the longest that is honoured, in seconds.
const USUAL_PAUSE: i64 = 5;
const LONGEST_PAUSE: i64 = 300;
/// How much of a server's own text goes into an error, in characters.
const LONGEST_QUOTE: usize = 200;

/// One namespace's access to one source.
#[derive(Clone)]
pub struct Client {
    pub(super) connection: Arc<Connection>,
    tenant: Arc<Tenant>,
}

/// What the clients of one namespace share, so that its slow or throttled queries hold up no other's.
pub struct Tenant {
    namespace: String,
    slots: Semaphore,
    pause: Mutex<Option<(Instant, QueryError)>>,
}

/// The series of an answer, with the server's word that data is missing from them, if it gave one.
pub(super) struct Answered {
    pub streams: Vec<Stream>,
    pub warning: Option<QueryError>,
}

/// The times at which a query is evaluated.
#[derive(Clone, Copy)]
pub enum When {
    At(i64),
    Every { first: i64, last: i64, step: i64 },
}

impl Tenant {
    pub fn new(namespace: &str, slots: usize) -> Self {
        Self { namespace: namespace.to_owned(), slots: Semaphore::new(slots), pause: Mutex::new(None) }
    }

    /// The end and the cause of a pause that the server asked for, while it lasts.
    pub fn paused_until(&self) -> Option<(Instant, QueryError)> {
        self.pause.lock().unwrap_or_else(PoisonError::into_inner).clone().filter(|(end, _)| *end > Instant::now())
    }
}

impl Client {
    pub(super) fn new(connection: Arc<Connection>, tenant: Arc<Tenant>) -> Self {
        Self { connection, tenant }
    }

    /// The seconds by which samples reach this source late. Anything newer may be incomplete.
    pub fn delay(&self) -> i64 {
        self.connection.config.delay
    }

    pub fn namespace(&self) -> &str {
        &self.tenant.namespace
    }

    /// The seconds between samples to build queries for, if these are the `measured` ones.
    pub fn scrape_interval_given(&self, measured: Option<f64>) -> Option<f64> {
        let stated = Some(self.connection.config.scrape_interval as f64).filter(|seconds| *seconds > 0.0);
        measured.into_iter().chain(stated).reduce(f64::max)
    }

    /// The labels that tell this cluster's series from others'.
    pub fn cluster_labels(&self) -> &BTreeMap<String, String> {
        &self.connection.config.labels
    }

    /// Whether the source has lately been slow to tell the present, in whichever namespaces.
    pub fn is_strained(&self) -> bool {
        self.connection.strain.is_high()
    }

    /// The one value of `query` at the time `at`.
    pub async fn instant(&self, query: &str, at: i64) -> Result<f64, QueryError> {
        let answered = self.ask(query, When::At(at)).await?;
        answered.warning.map_or_else(|| only_value(&answered.streams, at), Err)
    }

    /// Every wait, for a free slot or for a pause to end, counts towards the timeout.
    pub(super) async fn ask(&self, query: &str, when: When) -> Result<Answered, QueryError> {
        if query.chars().count() > QUERY_LENGTH {
            let remedy = format!("it is longer than {QUERY_LENGTH} characters, so move part of it to a recording rule");
            return Err(QueryError::InvalidQuery(remedy));
        }
        let began = Instant::now();
        let deadline = began + Duration::from_secs(self.connection.config.timeout.unsigned_abs());
        let attempts = async {
            let _slot = self.tenant.slots.acquire().await;
            let first = self.attempt(query, when, deadline).await;
            if first.is_err() && self.tenant.paused_until().is_some() {
                return self.attempt(query, when, deadline).await;
            }
            first
        };
        let answer = tokio::time::timeout_at(deadline, attempts).await.unwrap_or(Err(QueryError::Timeout));
        if let When::At(_) = when {
            self.connection.strain.note(began.elapsed());
        }
        answer
    }

    async fn attempt(&self, query: &str, when: When, deadline: Instant) -> Result<Answered, QueryError> {
        if let Some((end, cause)) = self.tenant.paused_until() {
            // A pause is sat out only if it leaves half of the remaining time for the answer.
            if end - Instant::now() >= deadline - end {
                return Err(cause);
            }
            tokio::time::sleep_until(end).await;
        }
        let prepared = self.connection.prepare(&self.tenant.namespace).await?;
        let response = self.send(&prepared, query, when).await?;
        let status = response.status();
        let pause = pause_asked(status, response.headers());
        let result = match status.as_u16() {
            code @ 300..=399 => Err(QueryError::Redirected(code)),
            code @ (401 | 403) => Err(QueryError::Unauthorized(code)),
            429 => Err(QueryError::RateLimited),
            _ => interpret(status, &read_body(response).await?, &prepared.secrets),
        };
        if let (Some(pause), Err(cause)) = (pause, &result) {
            let mut held = self.tenant.pause.lock().unwrap_or_else(PoisonError::into_inner);
            *held = Some((Instant::now() + pause, cause.clone()));
        }
        result
    }

    async fn send(&self, prepared: &Prepared, query: &str, when: When) -> Result<reqwest::Response, QueryError> {
        let config = &self.connection.config;
        if let Some(relay) = &self.connection.relay {
            let answer = relay(super::relay::path(query, when, config.timeout)).await;
            return answer.map(Into::into).map_err(QueryError::Unreachable);
        }
        // The two builders have the same methods but share no trait.
        macro_rules! send {
            ($builder:expr) => {{
                let builder = $builder.timeout(config.timeout * 1000);
                let builder = prepared.headers.iter().fold(builder, |next, (name, value)| next.header(name, value));
                let builder = prepared.params.iter().fold(builder, |next, (name, value)| next.query(name, value));
                match config.method {
                    Method::Get => builder.get_raw().await,
                    Method::Post => builder.post_raw().await,
                }
            }};
        }
        let sent = match when {
            When::At(time) => send!(prepared.client.query(query).at(time)),
            When::Every { first, last, step } => send!(prepared.client.query_range(query, first, last, step as f64)),
        };
        sent.map_err(|error| QueryError::Unreachable(root_cause(&error)))
    }
}

/// The value in the answer to an instant query at the time `at`.
pub(super) fn only_value(streams: &[Stream], at: i64) -> Result<f64, QueryError> {
    let stream = match streams {
        [] => return Err(QueryError::Empty),
        [stream] => stream,
        _ => return Err(several(streams)),
    };
    let mut samples = stream.samples();
    match (samples.next(), samples.next()) {
        (None, _) => Err(QueryError::Empty),
        (_, Some(_)) => Err(QueryError::InvalidQuery("it returns a range of samples: wrap it in rate(...)".into())),
        (Some((time, _)), None) if time < at as f64 - OLDEST_ANSWER => Err(QueryError::Stale),
        (Some((_, value)), None) => demand(value),
    }
}

/// `value`, if it can be a demand.
pub(super) fn demand(value: f64) -> Result<f64, QueryError> {
    if value.is_finite() && value >= 0.0 { Ok(value) } else { Err(QueryError::InvalidValue(value)) }
}

pub(super) fn several(streams: &[Stream]) -> QueryError {
    // Sorted, so that the message is the same from one answer to the next.
    let mut names: Vec<String> = streams.iter().map(Stream::name).collect();
    names.sort_unstable();
    names.truncate(2);
    QueryError::MultipleSeries(quote(&names.join(" and "), &[]))
}

fn pause_asked(status: StatusCode, headers: &HeaderMap) -> Option<Duration> {
    let asked = headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok()).and_then(|text| {
        let until = || jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok();
        text.parse().ok().or_else(|| Some(until()?.as_second() - jiff::Timestamp::now().as_second()))
    });
    let seconds = match status {
        StatusCode::TOO_MANY_REQUESTS => asked.unwrap_or(USUAL_PAUSE),
        StatusCode::SERVICE_UNAVAILABLE => asked?,
        _ => return None,
    };
    Some(Duration::from_secs(seconds.clamp(1, LONGEST_PAUSE).unsigned_abs()))
}

async fn read_body(mut response: reqwest::Response) -> Result<Vec<u8>, QueryError> {
    let mut body = Vec::new();
    while let Some(piece) = response.chunk().await.map_err(|error| QueryError::Unreachable(root_cause(&error)))? {
        if body.len() + piece.len() > MAX_ANSWER_MIB << 20 {
            return Err(QueryError::AnswerTooLarge(MAX_ANSWER_MIB));
        }
        body.extend_from_slice(&piece);
    }
    Ok(body)
}

fn interpret(status: StatusCode, body: &[u8], secrets: &[String]) -> Result<Answered, QueryError> {
    let failure = |detail: String| match status.as_u16() {
        status @ 500.. => QueryError::Unavailable { status, detail },
        status => QueryError::BadAnswer { status, detail },
    };
    // A body that is not Prometheus's is described, never quoted: a proxy's page may show the request's headers.
    let answer: Answer = serde_json::from_slice(body).map_err(|_| {
        failure(match body.trim_ascii_start().first() {
            None => "no body".into(),
            Some(b'<') => "an HTML page".into(),
            Some(b'{') => "JSON of another form".into(),
            Some(_) => "plain text".into(),
        })
    })?;
    if answer.status != "success" || !status.is_success() {
        let detail = quote(answer.error.as_deref().unwrap_or("no reason given"), secrets);
        return Err(match (answer.error_type.as_deref(), status.as_u16()) {
            (Some("timeout"), _) => QueryError::Timeout,
            (Some("bad_data"), _) | (_, 400) => QueryError::InvalidQuery(detail),
            (_, 422) => QueryError::QueryFailed(detail),
            _ => failure(detail),
        });
    }
    let warning = answer.incompleteness().map(|warning| QueryError::Partial(quote(warning, secrets)));
    let streams = answer.into_streams();
    if streams.iter().any(Stream::has_histograms) {
        Err(QueryError::Histogram)
    } else {
        Ok(Answered { streams, warning })
    }
}

/// A server's text made fit for a condition: short, on one line, and without credentials.
fn quote(text: &str, secrets: &[String]) -> String {
    let secrets = secrets.iter().filter(|secret| !secret.is_empty());
    let text = secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "[hidden]"));
    let mut characters = text.chars().map(|character| if character.is_control() { ' ' } else { character });
    let kept: String = characters.by_ref().take(LONGEST_QUOTE).collect();
    if characters.next().is_some() { kept + "..." } else { kept }
}
