//! What the checks have found, and how that is shown.

use serde::Serialize;

use crate::prometheus::Flaw;
use crate::report::Palette;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// foresail works, with less than it could have.
    Warning,
    Failure,
}

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    status: Status,
    finding: String,
    remedy: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Findings(Vec<Finding>);

impl Findings {
    pub fn pass(&mut self, check: &'static str, finding: impl Into<String>) {
        self.0.push(Finding { check, status: Status::Ok, finding: finding.into(), remedy: None });
    }

    pub fn warn(&mut self, check: &'static str, finding: impl Into<String>, remedy: impl Into<String>) {
        self.0.push(Finding { check, status: Status::Warning, finding: finding.into(), remedy: Some(remedy.into()) });
    }

    pub fn fail(&mut self, check: &'static str, finding: impl Into<String>, remedy: impl Into<String>) {
        self.0.push(Finding { check, status: Status::Failure, finding: finding.into(), remedy: Some(remedy.into()) });
    }

    /// Notes each of `flaws`, or `otherwise` if there is none.
    pub fn judge<'a>(
        &mut self,
        check: &'static str,
        flaws: impl IntoIterator<Item = &'a Flaw>,
        otherwise: impl Into<String>,
    ) {
        let before = self.0.len();
        for flaw in flaws {
            match flaw {
                Flaw::NoSeries { .. } | Flaw::Mixed(_) | Flaw::Late { .. } => {
                    self.fail(check, flaw.cause(), flaw.remedy())
                }
                _ => self.warn(check, flaw.cause(), flaw.remedy()),
            }
        }
        if self.0.len() == before {
            self.pass(check, otherwise);
        }
    }

    pub fn failed(&self) -> Vec<&'static str> {
        self.0.iter().filter(|it| it.status == Status::Failure).map(|it| it.check).collect()
    }

    pub fn text(&self, palette: Palette) -> String {
        let width = self.0.iter().map(|it| it.check.len()).max().unwrap_or(0);
        let indent = format!("\n{:1$}", "", "warning".len() + width + 4);
        // A server's words may hold anything, and must not steer the terminal.
        let plain = |text: &str| text.replace(|it: char| it.is_control() && it != '\n', " ").replace('\n', &indent);
        let line = |Finding { check, status, finding, remedy }: &Finding| {
            let status = match status {
                Status::Ok => palette.good("ok     "),
                Status::Warning => palette.accent("warning"),
                Status::Failure => palette.bad("failure"),
            };
            let remedy = remedy.as_ref().map(|remedy| format!("{indent}Remedy: {}", plain(remedy)));
            format!("{status}  {check:width$}  {}{}\n", plain(finding), remedy.unwrap_or_default())
        };
        self.0.iter().map(line).collect()
    }
}
