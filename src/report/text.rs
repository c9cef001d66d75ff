//! The summary for a terminal or a log file.

use std::io::{self, Write};

use super::headline::Headline;
use super::sections::{Lists, heart, sections, sleep_indices};
use crate::analysis::{Status, Summary};
use crate::dsp::{Sparkline, range};
use crate::signal::printable;

const LABEL_WIDTH: usize = 16;
const SPARKLINE_WIDTH: usize = 44;

/// What the reader's terminal can show. A file or a pipe gets neither.
#[derive(Clone, Copy, Debug, Default)]
pub struct Finish {
    pub has_sparklines: bool,
    pub has_bold: bool,
}

pub fn write_line(
    out: &mut dyn Write,
    name: &str,
    summary: &Summary,
    status: &Status,
) -> io::Result<()> {
    let line = format!("{name}: {}", Headline::of(summary, status).line());
    writeln!(out, "{}", printable(&line))
}

pub fn write(
    out: &mut dyn Write,
    title: &str,
    summary: &Summary,
    status: &Status,
    finish: Finish,
) -> io::Result<()> {
    let bold = |text: &str| {
        if finish.has_bold {
            format!("\x1b[1m{text}\x1b[m")
        } else {
            text.into()
        }
    };
    writeln!(out, "{}", bold(&printable(title)))?;
    let mut sections = sections(summary, status, Lists::Here);
    sections.splice(1..1, sleep_indices(summary, status));
    let first = [
        heart::urgent(summary, status.clock),
        heart::conclusion(summary),
    ];
    sections.splice(..0, first.into_iter().flatten());
    sections.extend(
        summary
            .heart
            .as_ref()
            .and_then(|own| heart::hours(own, status.clock)),
    );
    for section in sections {
        let has_labels = section.rows.iter().any(|(label, _)| !label.is_empty());
        let label_width = if has_labels { LABEL_WIDTH } else { 0 };
        writeln!(out, "\n{}", bold(section.title))?;
        let trended = if finish.has_sparklines {
            section.trend
        } else {
            None
        };
        let trend = trended.and_then(|vital| {
            let means = status
                .trends
                .means(vital, status.first_s, status.now_s, SPARKLINE_WIDTH);
            let (low, high) = range(means.iter().flatten().copied())?;
            let line = Sparkline::new(&means, vital.unit() == "%")?;
            Some((
                "Trend",
                format!(
                    "{} {low:.0}-{high:.0} {}",
                    line.glyphs
                        .iter()
                        .map(|level| level.unwrap_or(' '))
                        .collect::<String>(),
                    vital.unit()
                ),
            ))
        });
        for (label, text) in section.rows.into_iter().chain(trend) {
            writeln!(out, "  {label:label_width$}{text}")?;
        }
    }
    Ok(())
}
