//! What is known of each namespace's scheme, and when to look again.
//!
//! The kubelet's scheme is assumed until a built-in query finds nothing, so a source that has it is asked nothing more.
//! Each namespace has its own answer, so that one tenant's series cannot change how another's are read.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::Flaw;
use crate::prometheus::{Client, QueryError, Scheme};

/// For how long a scheme stands once it has given series, and for how long a search that found none does.
const TRUSTED_FOR: Duration = Duration::from_secs(300);
const RETRY_AFTER: Duration = Duration::from_secs(60);
/// A namespace that nobody has asked about for so long may be forgotten.
const KEPT_FOR: Duration = Duration::from_secs(7200);

/// One source's schemes, by namespace.
pub struct Schemes {
    assumed: Arc<Scheme>,
    known: Mutex<HashMap<String, Known>>,
}

struct Known {
    scheme: Arc<Scheme>,
    /// Why the last search found no current series.
    flaw: Option<Flaw>,
    stands_until: Instant,
    /// Held during a search, so that the namespace's targets share one.
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Schemes {
    pub fn new(stated: Option<Scheme>) -> Self {
        Self { assumed: stated.unwrap_or_default().into(), known: Mutex::default() }
    }

    fn known(&self) -> MutexGuard<'_, HashMap<String, Known>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with<T>(&self, namespace: &str, action: impl FnOnce(&mut Known) -> T) -> T {
        let mut all = self.known();
        if let Some(known) = all.get_mut(namespace) {
            return action(known);
        }
        if all.len() == all.capacity() {
            all.retain(|_, known| known.stands_until.elapsed() < KEPT_FOR);
        }
        let new =
            Known { scheme: self.assumed.clone(), flaw: None, stands_until: Instant::now(), turn: Arc::default() };
        action(all.entry(namespace.to_owned()).or_insert(new))
    }
}

impl Client {
    /// The stated scheme, or the one that was last found, or else the kubelet's.
    pub fn scheme(&self) -> Arc<Scheme> {
        let schemes = &self.connection.schemes;
        schemes.known().get(self.namespace()).map_or(&schemes.assumed, |known| &known.scheme).clone()
    }

    fn with_known<T>(&self, action: impl FnOnce(&mut Known) -> T) -> T {
        self.connection.schemes.with(self.namespace(), action)
    }

    /// Notes that the scheme has just given series.
    pub(in crate::prometheus) fn confirm_scheme(&self) {
        self.with_known(|known| (known.flaw, known.stands_until) = (None, Instant::now() + TRUSTED_FOR));
    }

    pub(in crate::prometheus) fn known_flaw(&self) -> Option<Flaw> {
        self.with_known(|known| known.flaw.clone())
    }

    /// Another scheme than `used` that gives series at the time `at`. It searches only if the last answer has run out.
    pub(in crate::prometheus) async fn better_scheme(&self, used: &Scheme, at: i64) -> Option<Arc<Scheme>> {
        let turn = self.with_known(|known| known.turn.clone());
        let _turn = turn.lock().await;
        if self.with_known(|known| known.stands_until <= Instant::now()) && Box::pin(self.review(at)).await.is_err() {
            self.with_known(|known| known.stands_until = Instant::now() + RETRY_AFTER);
        }
        Some(self.scheme()).filter(|scheme| **scheme != *used)
    }

    async fn review(&self, at: i64) -> Result<(), QueryError> {
        let flaw = if self.find_scheme(at).await? { self.timing(at).await?.lateness } else { Some(self.no_series()) };
        let stands_for = if flaw.is_some() { RETRY_AFTER } else { TRUSTED_FOR };
        self.with_known(|known| (known.flaw, known.stands_until) = (flaw, Instant::now() + stands_for));
        Ok(())
    }

    /// Whether the namespace has series shortly before `at`. If so, their scheme is used from now on.
    pub async fn find_scheme(&self, at: i64) -> Result<bool, QueryError> {
        let Some(found) = self.search(at).await? else { return Ok(false) };
        self.with_known(|known| known.scheme = found.into());
        Ok(true)
    }

    /// What it means that [`Self::find_scheme`] finds none.
    pub fn no_series(&self) -> Flaw {
        Flaw::NoSeries { namespace: self.namespace().into(), is_stated: self.connection.config.scheme.is_some() }
    }
}
