//! What a chart shows, as the JSON that the page's script draws.

use maud::{Markup, PreEscaped, html};
use serde::{Serialize, Serializer};

use crate::series::Series;

/// Lines over time, or dots against a share or a count.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Chart {
    lines: Vec<Line>,
    marks: Vec<Marks>,
    dots: Vec<Dots>,
    /// What the two axes of a chart of dots measure.
    axes: Option<[&'static str; 2]>,
    /// The dots lie against a count, and not a percentage.
    of_counts: bool,
    in_percent: bool,
}

/// The name of a colour in the style sheet.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Colour {
    Demand,
    Forecast,
    Foresail,
    Hpa,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    Area,
    Line,
    Dashes,
    Steps,
}

#[derive(Serialize)]
pub struct Line {
    name: String,
    colour: Colour,
    shape: Shape,
    start: i64,
    step: i64,
    values: Vec<Short>,
}

/// Steps that are marked below a chart.
#[derive(Serialize)]
struct Marks {
    name: &'static str,
    colour: Colour,
    step: i64,
    times: Vec<i64>,
}

/// Dots, which a line joins if there are several.
#[derive(Serialize)]
struct Dots {
    name: String,
    colour: Colour,
    points: Vec<Dot>,
}

#[derive(Serialize)]
pub struct Dot {
    /// A percentage, or a count.
    pub x: f64,
    pub y: f64,
    pub note: String,
}

/// A value written to four figures, which keeps months of minutes to a few megabytes. NaN is `null`.
struct Short(f64);

impl Serialize for Short {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let rounded = || format!("{:.3e}", self.0).parse().unwrap_or(self.0);
        let value = if self.0.fract() == 0.0 { self.0 } else { rounded() };
        if value.fract() == 0.0 && value.abs() < 1e15 {
            out.serialize_i64(value as i64)
        } else {
            out.serialize_f64(value)
        }
    }
}

impl Line {
    pub fn new(name: &str, colour: Colour, shape: Shape, series: &Series) -> Self {
        let values = series.values.iter().copied().map(Short).collect();
        Self { name: name.to_owned(), colour, shape, start: series.start, step: series.step, values }
    }
}

impl Chart {
    /// Later lines are drawn over earlier ones.
    pub fn over_time(mut lines: Vec<Line>) -> Self {
        lines.retain(|line| !line.values.is_empty());
        Self { lines, ..Self::default() }
    }

    pub fn demand(demand: &Series, forecast: &Series, upper: &Series) -> Self {
        Self::over_time(vec![
            Line::new("Demand", Colour::Demand, Shape::Area, demand),
            Line::new("Forecast", Colour::Forecast, Shape::Line, forecast),
            Line::new("Upper bound", Colour::Foresail, Shape::Line, upper),
        ])
    }

    pub fn scatter(across: &'static str, up: &'static str) -> Self {
        Self { axes: Some([across, up]), ..Self::default() }
    }

    pub fn of_counts(self) -> Self {
        Self { of_counts: true, ..self }
    }

    pub fn in_percent(self) -> Self {
        Self { in_percent: true, ..self }
    }

    pub fn marked(mut self, name: &'static str, colour: Colour, step: i64, times: Vec<i64>) -> Self {
        self.marks.push(Marks { name, colour, step, times });
        self
    }

    pub fn dotted(mut self, name: &str, colour: Colour, points: Vec<Dot>) -> Self {
        self.dots.push(Dots { name: name.to_owned(), colour, points });
        self
    }

    pub fn card(&self, title: &str, note: &str) -> Markup {
        // Inside a script element only `<` can end the data, and JSON may spell it as an escape.
        let data = serde_json::to_string(self).unwrap_or_default().replace('<', "\\u003c");
        let figure = html! {
            figure.chart {
                div.legend {}
                canvas role="img" tabindex="0" aria-label={ (title) ". " (note) } {}
                div.tip hidden {}
                script type="application/json" { (PreEscaped(data)) }
                noscript { "The chart needs JavaScript." }
            }
        };
        super::card(title, note, &figure)
    }
}
