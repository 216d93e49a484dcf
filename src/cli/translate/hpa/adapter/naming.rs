//! Which series a rule takes, and the name of the metric that it makes of each.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

static NAME_MATCHER: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r#"__name__\s*(=~|!~|!=|=)\s*["'`]([^"'`]*)["'`]"#).ok());
/// A group in `name.matches`, and a reference to one in `name.as`.
static GROUP: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"\([^()]*\)").ok());
static REFERENCE: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"\$\{([0-9])\}|\$([0-9])").ok());

pub struct Naming {
    /// The series that `seriesQuery` spells out, if it does.
    listed: Vec<String>,
    /// Patterns for a series' name, each with whether it must match or must not.
    filters: Vec<(Regex, bool)>,
    matches: Regex,
    renamed: String,
    /// Matches a metric's name, and has a group `gN` for what group N of `matches` held.
    backwards: Option<Regex>,
}

impl Naming {
    pub fn new(series_query: &str, rule: &Value) -> Result<Self, String> {
        let compile = |pattern: &str| Regex::new(pattern).map_err(|_| format!("{pattern:?} is no regular expression"));
        let given = |value: &Value| value.as_str().filter(|text| !text.is_empty()).map(str::to_owned);
        let own_name = series_query.split('{').next().map(str::trim).filter(|name| is_name(name));
        let (mut listed, mut filters) = (Vec::from_iter(own_name.map(str::to_owned)), Vec::new());
        for matcher in NAME_MATCHER.iter().flat_map(|it| it.captures_iter(series_query)) {
            let (is_wanted, pattern) = (matcher[1].starts_with('='), &matcher[2]);
            let names = pattern.trim_matches(['^', '$', '(', ')']).split('|');
            if is_wanted && names.clone().all(is_name) {
                listed.extend(names.map(str::to_owned));
            }
            filters.push((compile(&format!("^(?:{pattern})$"))?, is_wanted));
        }
        for filter in rule["seriesFilters"].as_array().into_iter().flatten() {
            for (key, is_wanted) in [("is", true), ("isNot", false)] {
                filters.extend(given(&filter[key]).map(|it| compile(&it)).transpose()?.map(|it| (it, is_wanted)));
            }
        }
        let matches = compile(given(&rule["name"]["matches"]).as_deref().unwrap_or(".*"))?;
        let whole_or_group = if matches.captures_len() == 1 { "$0" } else { "$1" };
        let renamed = given(&rule["name"]["as"]).unwrap_or_else(|| whole_or_group.to_owned());
        let backwards = REFERENCE.as_ref().filter(|_| listed.is_empty()).and_then(|reference| {
            Regex::new(&format!("^{}$", reference.replace_all(&renamed, "(?<g${1}${2}>.*)"))).ok()
        });
        Ok(Self { listed, filters, matches, renamed, backwards })
    }

    /// The series that the rule spells out, each with its metric.
    pub fn stated(&self) -> Vec<(String, String)> {
        self.listed.iter().filter_map(|series| Some((series.clone(), self.metric_of(series)?))).collect()
    }

    fn metric_of(&self, series: &str) -> Option<String> {
        let passes = self.filters.iter().all(|(pattern, is_wanted)| pattern.is_match(series) == *is_wanted);
        let mut metric = String::new();
        self.matches.captures(series).filter(|_| passes)?.expand(&self.renamed, &mut metric);
        Some(metric)
    }

    /// The series that would become `metric`, if the renaming can be undone.
    pub fn series_of(&self, metric: &str) -> Option<String> {
        let held = self.backwards.as_ref()?.captures(metric)?;
        let held = |group: usize| held.name(&format!("g{group}")).map_or("", |text| text.as_str());
        let around_groups = GROUP.as_ref()?.split(self.matches.as_str().trim_matches(['^', '$']));
        let rebuilt: String = around_groups.zip(1..).flat_map(|(text, group)| [text, held(group)]).collect();
        let fits = |series: &&str| is_name(series) && self.metric_of(series).is_some_and(|it| it == metric);
        [held(0), &rebuilt].into_iter().find(fits).map(str::to_owned)
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_' || it == ':')
}
