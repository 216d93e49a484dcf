//! A CSV file as timed rows, by whichever form of table it is.

use super::{
    ReadError, ReadOptions, Rows,
    blocks::Blocks,
    choice::{find_column, find_series},
    cloudwatch, excerpt, heading, influx, k6, labels,
    layout::{self, Layout, TimeColumn},
    stacked,
    table::Table,
};

pub fn read(text: &str, options: &ReadOptions, warnings: &mut Vec<String>) -> Result<Rows, ReadError> {
    let (separator, time) = layout::detect(text, options)?;
    let table = Table::split(text, separator, usize::MAX)?;
    if let Some(joined) = influx::join(&table)? {
        return joined.read(options, warnings);
    }
    let mut layout = Layout { table: &table, options, time };
    let first = layout.first_data_row();
    warnings.extend(cloudwatch::check_heading(&table, first));
    let mut header = layout.header(first);
    let mut names = layout.names(first, header);
    let blocks = Blocks::find(&layout, first, header, &names);
    let labelled = heading::of_labels(&layout, first, &names, &blocks);
    let found = options.column.as_ref().map(|wanted| match &labelled {
        Some(labelled) => find_series(&labelled.names, &labelled.labels, wanted),
        None => find_column(&names, wanted, "--column"),
    });
    // What names no column may yet name a series in the rows.
    let chosen = found.as_ref().and_then(|found| found.as_ref().ok().copied());
    let series = labelled.as_ref().map_or(1, |labelled| labelled.series);
    if let Some(labelled) = labelled {
        (names, header) = (labelled.names, Some(labelled.widest_row));
    }
    let time_column = match &options.time_column {
        Some(wanted) => find_column(&names, wanted, "--time-column")?,
        None => blocks.time_of(chosen.unwrap_or(0)),
    };
    layout.time = TimeColumn::at(&table, time_column);
    let mut body = layout.body(first, header, names, warnings)?;
    blocks.ignore_other_times(&mut body);

    if let Some(columns) = k6::columns(&body) {
        return k6::read(&body, columns, warnings);
    }
    let labels = labels::find(&body, chosen);
    if !labels.is_empty() {
        return stacked::read(&body, &labels, chosen, None, warnings);
    }
    let rows = body.into_rows(found.transpose()?, warnings)?;
    if series > 1 && chosen.is_none() {
        let used = excerpt(&rows.columns[0].0);
        warnings.push(format!("it holds {series} series and {used} is used: choose with --column"));
    }
    Ok(rows)
}
