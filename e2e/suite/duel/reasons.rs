//! Why foresail did what it did, for whoever looks into a result.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use serde_json::Value;

use crate::harness::Object;

/// A file for each foresail arm, with a line for each change of what its status says, and the last such line.
pub struct Reasons(BTreeMap<String, (File, String)>);

impl Reasons {
    pub fn new<'a>(names: impl Iterator<Item = &'a String>, output: &Path) -> Self {
        let file = |name: &str| File::create(output.join(format!("{name}.reasons.log"))).unwrap();
        Self(names.map(|name| (name.clone(), (file(name), String::new()))).collect())
    }

    pub fn note(&mut self, second: i64, forecasts: &[Value]) {
        for forecast in forecasts {
            let (file, last) = self.0.get_mut(forecast.text("/metadata/name")).unwrap();
            let status = &forecast["status"];
            let conditions: Vec<_> = status.list("/conditions").iter().map(|it| it.text("/reason")).collect();
            let (replicas, lead) = (&status["desiredReplicas"], status.text("/leadTime"));
            let line =
                format!("{replicas} replicas, lead {lead}, {}: {}", conditions.join(" "), status.text("/reason"));
            if line != *last {
                writeln!(file, "{second:5} s  {line}").unwrap();
                *last = line;
            }
        }
    }
}
