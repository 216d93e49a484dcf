//! The way to one Prometheus: its address, TLS and credentials. Files are read for each request, so they may rotate.

use std::{
    net::IpAddr,
    path::Path,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use http::{HeaderName, HeaderValue, header::AUTHORIZATION};
use reqwest::{Certificate, Identity, redirect};
use url::Url;

use super::{QueryError, Relay, checks::Schemes, config::SourceConfig, strain::Strain};

/// Stands for the tenant's namespace in the value of a header or a parameter.
const NAMESPACE: &str = "{namespace}";

pub struct Connection {
    pub config: SourceConfig,
    /// Carries the requests in place of a connection to the URL.
    pub relay: Option<Relay>,
    pub strain: Strain,
    pub schemes: Schemes,
    /// With no user, query or trailing slash.
    base: Url,
    /// The user and password that the URL held.
    login: Option<(String, String)>,
    params: Vec<(&'static str, String)>,
    client: Mutex<Option<(TlsFiles, prometheus_http_query::Client)>>,
}

/// The contents of the TLS files, in PEM.
#[derive(PartialEq)]
struct TlsFiles {
    authority: Option<String>,
    identity: Option<String>,
}

/// All that one request needs besides its query.
pub struct Prepared {
    pub client: prometheus_http_query::Client,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub params: Vec<(&'static str, String)>,
    /// What a server might echo and nobody may see.
    pub secrets: Vec<String>,
}

impl Connection {
    pub fn new(config: SourceConfig) -> Result<Self, String> {
        let mut base = config.check()?;
        let has_login = !base.username().is_empty() || base.password().is_some();
        let login = has_login.then(|| (unescape(base.username()), unescape(base.password().unwrap_or_default())));
        let params = base.query_pairs().into_owned().chain(config.params.clone());
        // The query builder takes only static names. Sources are loaded once, so leaking them is bounded.
        let params = params.map(|(name, value)| (&*name.leak(), value)).collect();
        let path = base.path().trim_end_matches('/').to_owned();
        base.set_path(&path);
        base.set_query(None);
        base.set_fragment(None);
        base.set_username("").and(base.set_password(None)).map_err(|()| "the URL needs a host")?;
        let (strain, schemes) = (Strain::default(), Schemes::new(config.scheme.clone()));
        Ok(Self { config, relay: None, strain, schemes, base, login, params, client: Mutex::new(None) })
    }

    pub async fn prepare(&self, namespace: &str) -> Result<Prepared, QueryError> {
        let config = &self.config;
        let for_tenant = |value: &String| value.replace(NAMESPACE, namespace);
        let mut headers: Vec<(&str, String)> =
            config.headers.iter().map(|(name, value)| (name.as_str(), for_tenant(value))).collect();
        let fixed = config.headers.values().chain(self.params.iter().map(|(_, value)| value));
        // Short values such as "true" are no credentials, and hiding them would garble the server's messages.
        let mut secrets: Vec<String> =
            fixed.flat_map(|value| value.split(' ')).filter(|word| word.len() >= 8).map(str::to_owned).collect();
        for (name, path) in &config.header_files {
            let value = read(path).await?;
            secrets.extend(value.split(' ').next_back().map(str::to_owned));
            headers.push((name, value));
        }
        if let Some(path) = &config.bearer_token_file {
            let token = read(path).await?;
            headers.push((AUTHORIZATION.as_str(), format!("Bearer {token}")));
            secrets.push(token);
        }
        let login = match &config.basic_auth {
            Some(basic) => Some((basic.username.clone(), read(&basic.password_file).await?)),
            None => self.login.clone(),
        };
        if let Some((user, password)) = login {
            let encoded = BASE64.encode(format!("{user}:{password}"));
            headers.push((AUTHORIZATION.as_str(), format!("Basic {encoded}")));
            secrets.extend([encoded, if password.is_empty() { user } else { password }]);
        }
        Ok(Prepared {
            client: self.client().await?,
            headers: headers.into_iter().map(|(name, value)| header(name, value)).collect::<Result<_, _>>()?,
            params: self.params.iter().map(|(name, value)| (*name, for_tenant(value))).collect(),
            secrets,
        })
    }

    /// The HTTP client, built anew when a TLS file has changed.
    async fn client(&self) -> Result<prometheus_http_query::Client, QueryError> {
        let tls = &self.config.tls;
        let mut files = TlsFiles { authority: None, identity: None };
        if let Some(path) = &tls.ca_file {
            files.authority = Some(read(path).await?);
        }
        if let (Some(certificate), Some(key)) = (&tls.cert_file, &tls.key_file) {
            files.identity = Some(format!("{}\n{}", read(certificate).await?, read(key).await?));
        }
        let mut held = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((built_from, client)) = &*held
            && *built_from == files
        {
            return Ok(client.clone());
        }
        match (self.build(&files), &*held) {
            (Ok(client), _) => Ok(held.insert((files, client)).1.clone()),
            // A certificate and its key may be replaced one after the other. The old pair serves in between.
            (Err(_), Some((_, client))) => Ok(client.clone()),
            (Err(problem), None) => Err(QueryError::Credentials(problem)),
        }
    }

    fn build(&self, files: &TlsFiles) -> Result<prometheus_http_query::Client, String> {
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("foresail/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .pool_idle_timeout(Duration::from_secs(60))
            .pool_max_idle_per_host(32);
        if let Some(pem) = &files.authority {
            let roots = Certificate::from_pem_bundle(pem.as_bytes()).ok().filter(|roots| !roots.is_empty());
            builder = builder.tls_certs_only(roots.ok_or("tls.caFile holds no PEM certificate")?);
        } else if self.base.scheme() == "http" {
            // Loading the system's roots fails in an image that has none.
            builder = builder.tls_certs_only([]);
        }
        if let Some(pem) = &files.identity {
            let identity = Identity::from_pem(pem.as_bytes());
            builder = builder.identity(identity.map_err(|_| "tls.certFile and tls.keyFile must hold PEM")?);
        }
        let host = self.base.host_str().unwrap_or_default().trim_matches(['[', ']']);
        if host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback()) {
            builder = builder.no_proxy();
        }
        let client = builder.build().map_err(|error| root_cause(&error))?;
        prometheus_http_query::Client::from(client, self.base.as_str()).map_err(|error| error.to_string())
    }
}

/// The innermost cause, which is the telling one, and the only one that does not repeat the URL.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    if innermost.is::<reqwest::Error>() { "the request failed".to_owned() } else { innermost.to_string() }
}

async fn read(path: &Path) -> Result<String, QueryError> {
    let problem = match tokio::fs::read_to_string(path).await {
        Ok(text) if text.trim().is_empty() => "the file is empty".to_owned(),
        Ok(text) => return Ok(text.trim_end_matches(['\r', '\n']).to_owned()),
        Err(error) => error.to_string(),
    };
    Err(QueryError::Credentials(format!("{}: {problem}", path.display())))
}

fn header(name: &str, value: String) -> Result<(HeaderName, HeaderValue), QueryError> {
    let (Ok(name), Ok(mut value)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) else {
        return Err(QueryError::Credentials(format!("the value for header {name} is not one line of text")));
    };
    value.set_sensitive(true);
    Ok((name, value))
}

/// Undoes a URL's percent-encoding. Form decoding does the same once its own special characters are escaped.
fn unescape(text: &str) -> String {
    let escaped = text.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
    url::form_urlencoded::parse(escaped.as_bytes()).map(|(text, _)| text).collect()
}
