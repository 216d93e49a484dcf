//! Reading a spec, checking it, and turning it into the settings of the forecasting and scaling code.
//!
//! The checks repeat the API server's, since a manifest on disk or an object stored under another schema has met none.

use jiff::{Timestamp, civil, tz::TimeZone};
use serde_json::Value;

use super::error::{SpecError, refuse, require};
use super::limits::{self, SpanLimit};
use super::spec::{ForecastSpec, ScheduleSpec};
use super::{MetricSpec, QueueSpec, Span, WorkloadForecastSpec, crd, rules};
use crate::control::Counts;
use crate::forecast::Settings;
use crate::models::ModelSpec;
use crate::scaling::{Policy, Schedule};
use crate::series::Calendar;

/// Finding that a cron expression matches no date takes milliseconds, which one spec must not multiply.
const MOST_WRONG_SCHEDULES: u32 = 5;

fn within(limit: &SpanLimit, path: &str, span: Option<Span>) -> Result<(), SpecError> {
    require(span.is_none_or(|span| limit.allows(span)), path, limit.advice())
}

/// Whether `text` starts and ends with a lower-case letter or digit, and has only those and `inner` between.
fn is_name(text: &str, inner: &str) -> bool {
    let plain = |character: char| character.is_ascii_lowercase() || character.is_ascii_digit();
    text.starts_with(plain) && text.ends_with(plain) && text.chars().all(|it| plain(it) || inner.contains(it))
}

/// Whether `text` can name a label in a query: plainly, or with dots inside it as in OpenTelemetry.
pub fn is_label_name(text: &str) -> bool {
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.'));
    plain && text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
}

fn exactly_one(given: &[bool]) -> bool {
    given.iter().filter(|is_given| **is_given).count() == 1
}

fn check_length(text: &str, what: &str, most: usize, path: &str) -> Result<(), SpecError> {
    require((1..=most).contains(&text.chars().count()), path, format!("write a {what} of 1 to {most} characters"))
}

fn check_query(query: &str, path: &str) -> Result<(), SpecError> {
    check_length(query, "query", limits::QUERY_LENGTH, path)
}

impl WorkloadForecastSpec {
    /// The spec of a manifest. Like kubectl, it refuses fields that it does not know.
    pub fn read(spec: &Value) -> Result<Self, SpecError> {
        crd::refuse_unknown_fields("WorkloadForecast", spec)?;
        Self::parse(spec)
    }

    /// The spec of a stored object, with the first mistake that had to be worked around. A wrong schedule or forecast
    /// setting is left out, so that the target goes on scaling. Fields of a later release are passed over.
    pub fn salvage(spec: &Value) -> Result<(Self, Option<SpecError>), SpecError> {
        let mistake = match Self::parse(spec) {
            Ok(whole) => return Ok((whole, None)),
            Err(mistake) => mistake,
        };
        let Some(mut fields) = spec.as_object().cloned() else { return Err(mistake) };
        let (forecast, schedules) = (fields.remove("forecast"), fields.remove("schedules"));
        let mut kept = Value::Object(fields);
        // A minimum of 0 may rest on the schedules, so it comes back after them.
        let may_sleep = kept["minReplicas"] == 0;
        if may_sleep {
            kept["minReplicas"] = 1.into();
        }
        Self::parse(&kept)?;
        (kept["forecast"], kept["schedules"]) = (Value::Object(Default::default()), Value::Array(Vec::new()));
        let mut attempt = |add: &dyn Fn(&mut Value)| {
            let mut tried = kept.clone();
            add(&mut tried);
            Self::parse(&tried).map(|_| kept = tried).is_ok()
        };
        // Twice, because a history may fit only once its step is in place.
        let settings = || forecast.iter().filter_map(Value::as_object).flatten();
        for (name, value) in settings().chain(settings()) {
            attempt(&|spec| spec["forecast"][name] = value.clone());
        }
        let mut wrong = 0;
        for schedule in schedules.iter().filter_map(Value::as_array).flatten().take(limits::SCHEDULES) {
            let add = |spec: &mut Value| {
                spec["schedules"].as_array_mut().into_iter().for_each(|list| list.push(schedule.clone()));
            };
            wrong += u32::from(!attempt(&add));
            if wrong == MOST_WRONG_SCHEDULES {
                break;
            }
        }
        if may_sleep {
            attempt(&|spec| spec["minReplicas"] = 0.into());
        }
        Ok((Self::parse(&kept)?, Some(mistake)))
    }

    fn parse(spec: &Value) -> Result<Self, SpecError> {
        let spec: Self = serde_path_to_error::deserialize(spec)
            .map_err(|error| refuse(error.path().to_string().trim_start_matches('.'), error.inner()))?;
        spec.check()?;
        spec.settings(0)?;
        spec.policy(0)?;
        Ok(spec)
    }

    fn check(&self) -> Result<(), SpecError> {
        let target = &self.scale_target_ref;
        let named = is_name(&target.name, "-.") && target.api_version.splitn(2, '/').all(|part| is_name(part, "-."));
        require(named, "scaleTargetRef", "give the workload's name and apiVersion as kubectl shows them")?;
        require(self.max_replicas > 0, "maxReplicas", "allow at least one replica")?;
        require(self.min_replicas <= self.max_replicas, "", rules::MIN_ABOVE_MAX)?;
        let count = self.metrics.len();
        require((1..=limits::METRICS).contains(&count), "metrics", format!("give 1 to {} metrics", limits::METRICS))?;
        for (index, metric) in self.metrics.iter().enumerate() {
            let path = format!("metrics[{index}]");
            metric.check(&path)?;
            require(self.metrics[..index].iter().all(|it| it.name != metric.name), &path, "give it a name of its own")?;
        }
        self.check_inputs()?;
        self.check_guards()?;
        let needs_no_query = self.min_replicas > 0 || self.only_schedules_wake();
        let has_query = self.metrics.iter().any(|metric| metric.resource.is_none());
        require(needs_no_query || has_query, "", rules::ZERO_NEEDS_QUERY)?;
        let offered = |metric: &MetricSpec| metric.resource.is_none() && metric.counts != Some(Counts::Served);
        require(needs_no_query || self.metrics.iter().any(offered), "", rules::ZERO_NEEDS_OFFERED)?;
        require(limits::CONFIDENCE.contains(&self.confidence), "confidence", rules::CONFIDENCE)?;
        let hpa_utilization = self.comparison.hpa_utilization;
        require((1..=100).contains(&hpa_utilization), "comparison.hpaUtilization", "give a percentage from 1 to 100")?;
        within(&limits::LEAD_TIME, "leadTime", self.lead_time)?;
        within(&limits::START_COST, "startCost", Some(self.start_cost))?;
        within(&limits::INTERVAL, "interval", Some(self.interval))?;
        within(&limits::OUTAGE_HOLD, "outageHold", Some(self.outage_hold))
    }

    fn check_inputs(&self) -> Result<(), SpecError> {
        let inputs = &self.forecast.inputs;
        require(inputs.len() <= limits::INPUTS, "forecast.inputs", format!("give at most {} inputs", limits::INPUTS))?;
        for (index, input) in inputs.iter().enumerate() {
            let path = format!("forecast.inputs[{index}]");
            require(is_name(&input.name, "-") && input.name.len() <= 63, &path, rules::NAME)?;
            check_query(&input.query, &path)?;
            let mut taken = self.metrics.iter().map(|it| &it.name).chain(inputs[..index].iter().map(|it| &it.name));
            require(taken.all(|name| *name != input.name), &path, "give it a name that no metric or other input has")?;
        }
        Ok(())
    }

    fn check_guards(&self) -> Result<(), SpecError> {
        require(self.guards.len() <= limits::GUARDS, "guards", format!("give at most {} guards", limits::GUARDS))?;
        for (index, guard) in self.guards.iter().enumerate() {
            let path = format!("guards[{index}]");
            require(is_name(&guard.name, "-") && guard.name.len() <= 63, &path, rules::NAME)?;
            require(self.guards[..index].iter().all(|it| it.name != guard.name), &path, "give it a name of its own")?;
            check_query(&guard.query, &path)?;
            require(guard.above.value() >= 0.0, &path, rules::ABOVE)?;
        }
        Ok(())
    }

    fn only_schedules_wake(&self) -> bool {
        self.metrics.iter().all(|metric| metric.resource.is_some())
            && self.schedules.iter().any(|it| it.min_replicas > Some(0))
    }

    /// The settings of each metric's forecaster. `lead_time` is in seconds, and counts only if the spec names none.
    pub fn settings(&self, lead_time: i64) -> Result<Settings, SpecError> {
        let forecast = &self.forecast;
        let (step, history) = (forecast.step.0, forecast.history.0);
        within(&limits::STEP, "forecast.step", Some(forecast.step))?;
        within(&limits::HISTORY, "forecast.history", Some(forecast.history))?;
        within(&limits::RETRAIN_EVERY, "forecast.retrainEvery", Some(forecast.retrain_every))?;
        require((10 * step..=limits::HISTORY_POINTS * step).contains(&history), "forecast", rules::history_advice())?;
        let trials = forecast.tuning.trials;
        let advice = format!("ask for {} to {} trials", limits::TRIALS.start(), limits::TRIALS.end());
        require(limits::TRIALS.contains(&trials), "forecast.tuning.trials", advice)?;
        let model = ModelSpec { kind: forecast.model, options: forecast.options.clone() };
        model.check().map_err(|error| refuse("forecast", error))?;
        Ok(Settings {
            model,
            step,
            history,
            retrain_every: forecast.retrain_every.0,
            lead_time: self.lead_time.map_or(lead_time, |span| span.0),
            confidence: self.confidence,
            outage_hold: self.outage_hold.0,
            calendar: forecast.calendar()?,
            trials: trials as usize,
            ..Settings::default()
        })
    }

    /// The rules of a decision. `lead_time` is as for [`Self::settings`].
    pub fn policy(&self, lead_time: i64) -> Result<Policy, SpecError> {
        let zone = self.forecast.zone()?;
        let most = limits::SCHEDULES;
        require(self.schedules.len() <= most, "schedules", format!("give at most {most} schedules"))?;
        let schedules =
            self.schedules.iter().enumerate().map(|(at, it)| it.resolve(&format!("schedules[{at}]"), &zone));
        Ok(Policy {
            min_replicas: self.min_replicas,
            max_replicas: self.max_replicas,
            lead_time: self.lead_time.map_or(lead_time, |span| span.0),
            start_cost: self.start_cost.0,
            interval: self.interval.0,
            behavior: self.behavior.clone().unwrap_or_default().resolve()?,
            schedules: schedules.collect::<Result<_, _>>()?,
            only_schedules_wake: self.only_schedules_wake(),
        })
    }
}

impl MetricSpec {
    fn check(&self, path: &str) -> Result<(), SpecError> {
        let mut names = std::iter::once(&self.name).chain(&self.container);
        require(names.all(|name| is_name(name, "-") && name.len() <= 63), path, rules::NAME)?;
        require(
            exactly_one(&[self.query.is_some(), self.resource.is_some(), self.queue.is_some()]),
            path,
            rules::QUERY_OR_RESOURCE,
        )?;
        if let Some(query) = &self.query {
            check_query(query, path)?;
            require(self.utilization.is_some() != self.per_replica.is_some(), path, rules::QUERY_CAPACITY)?;
            let plain = self.container.is_none() && self.window.or(self.warm_up).is_none();
            require(plain || self.utilization.is_some(), path, rules::RESOURCE_ONLY)?;
        }
        require(self.query.is_some() || self.counts.is_none(), path, rules::QUERY_ONLY)?;
        if let Some(queue) = &self.queue {
            let plain = self.utilization.is_none() && self.container.is_none() && self.warm_up.is_none();
            require(plain, path, rules::QUEUE_FIELDS)?;
            require(queue.backlog.is_none() || self.window.is_none(), path, rules::QUEUE_WINDOW)?;
            queue.check(&format!("{path}.queue"))?;
        } else {
            require(self.utilization.is_some() != self.per_replica.is_some(), path, rules::RESOURCE_CAPACITY)?;
        }
        require(self.per_replica.as_ref().is_none_or(|it| it.value() > 0.0), path, rules::PER_REPLICA)?;
        require(
            self.utilization.is_none_or(|percent| (1..=i32::MAX as u32).contains(&percent)),
            path,
            rules::UTILIZATION,
        )?;
        within(&limits::WINDOW, &format!("{path}.window"), self.window)?;
        within(&limits::WARM_UP, &format!("{path}.warmUp"), self.warm_up)
    }
}

impl QueueSpec {
    fn check(&self, path: &str) -> Result<(), SpecError> {
        within(&limits::MAX_WAIT, &format!("{path}.maxWait"), Some(self.max_wait))?;
        let names = [
            self.rabbitmq.as_ref().map(|it| [&it.queue, &it.vhost]),
            self.kafka.as_ref().map(|it| [&it.topic, &it.group]),
            self.redis_stream.as_ref().map(|it| [&it.stream, &it.group]),
        ];
        let is_own = self.backlog.is_some();
        require(names.iter().flatten().count() + usize::from(is_own) == 1, path, rules::ONE_BROKER)?;
        let has_flow = self.arrivals.is_some() || self.completions.is_some();
        require(!is_own || has_flow, path, rules::QUEUE_FLOW)?;
        require(is_own || !has_flow && self.in_progress.is_none(), path, rules::OWN_QUERIES_ONLY)?;
        require(!is_own || self.labels.is_none(), path, rules::BROKER_ONLY)?;
        for name in names.into_iter().flatten().flatten() {
            check_length(name, "name", limits::QUEUE_NAME_LENGTH, path)?;
        }
        for query in [&self.backlog, &self.arrivals, &self.completions, &self.in_progress].into_iter().flatten() {
            check_length(query, "query", limits::QUEUE_QUERY_LENGTH, path)?;
        }
        let (labels, most, longest) = (self.labels.iter().flatten(), limits::BROKER_LABELS, limits::LABEL_LENGTH);
        let fits = |(name, value): (&String, &String)| {
            is_label_name(name) && name.len() <= longest && value.chars().count() <= longest
        };
        let advice = format!(
            "give at most {most} labels of up to {longest} characters, named with letters, digits, _ and dots, such \
             as namespace: brokers"
        );
        require(labels.clone().count() <= most && labels.clone().all(fits), &format!("{path}.labels"), advice)
    }
}

impl ScheduleSpec {
    pub(super) fn resolve(&self, path: &str, zone: &TimeZone) -> Result<Schedule, SpecError> {
        within(&limits::SCHEDULE_DURATION, format!("{path}.duration").trim_start_matches('.'), Some(self.duration))?;
        let factor = self.demand_factor.as_ref().map(|factor| factor.value());
        require(factor.is_some() || self.min_replicas.is_some(), path, rules::FLOOR_OR_FACTOR)?;
        require(factor.is_none_or(|factor| limits::DEMAND_FACTOR.contains(&factor)), path, rules::DEMAND_FACTOR)?;
        let schedule = self.floor(path, zone)?;
        let is_rare = |cron: &str| {
            rules::RARE_CRON_NAMES.contains(&cron.trim())
                || cron.split_whitespace().take(2).all(|field| field.bytes().all(|byte| byte.is_ascii_digit()))
        };
        require(factor.is_none() || self.cron.as_deref().is_none_or(is_rare), path, rules::AT_MOST_DAILY)?;
        Ok(schedule.with_demand_factor(factor))
    }

    fn floor(&self, path: &str, zone: &TimeZone) -> Result<Schedule, SpecError> {
        let (name, duration, floor) = (&self.name, self.duration.0, self.min_replicas.unwrap_or(0));
        match (&self.cron, &self.date) {
            (Some(cron), None) => {
                Schedule::repeating(name, cron, zone.clone(), duration, floor).map_err(|error| refuse(path, error))
            }
            (None, Some(date)) => {
                let local = |_| zone.to_timestamp(date.parse::<civil::DateTime>()?);
                let start = date.parse::<Timestamp>().or_else(local).map_err(|_| refuse(path, rules::DATE))?;
                Ok(Schedule::once(name, start.as_second(), duration, floor))
            }
            _ => Err(refuse(path, rules::CRON_OR_DATE)),
        }
    }
}

impl ForecastSpec {
    fn zone(&self) -> Result<TimeZone, SpecError> {
        TimeZone::get(&self.time_zone).map_err(|_| refuse("forecast.timeZone", rules::TIME_ZONE))
    }

    fn calendar(&self) -> Result<Calendar, SpecError> {
        let (most_days, most_periods) = (limits::HOLIDAYS, limits::EXCLUDED_PERIODS);
        let few = self.holidays.len() <= most_days && self.exclude.len() <= most_periods;
        require(few, "forecast", format!("give at most {most_days} holidays and {most_periods} excluded periods"))?;
        let holidays = self.holidays.iter().map(|day| {
            day.parse().map_err(|_| refuse("forecast.holidays", format!("write {day:?} as a date such as 2026-12-25")))
        });
        let time = |text: &str| {
            let advice =
                |_| refuse("forecast.exclude", format!("write {text:?} as a time such as 2026-11-03T10:00:00Z"));
            text.parse().map(Timestamp::as_second).map_err(advice)
        };
        let excluded = self.exclude.iter().map(|period| {
            let period = time(&period.from)?..time(&period.to)?;
            require(!period.is_empty(), "forecast.exclude", rules::PERIOD).map(|()| period)
        });
        Ok(Calendar {
            time_zone: self.zone()?,
            holidays: holidays.collect::<Result<_, _>>()?,
            excluded: excluded.collect::<Result<_, _>>()?,
            events: Default::default(),
        })
    }
}
