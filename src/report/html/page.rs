//! What every page has: its head, tables, and a place to sign.

use std::io::{self, Write};

use crate::report::svg::escape;
use crate::signal::printable;

/// `parts` are headings with their content. An empty one is left out.
pub fn write(
    out: &mut dyn Write,
    (title, subtitle): (&str, &str),
    parts: &[(&str, String)],
) -> io::Result<()> {
    let title = escape(&printable(title));
    let subtitle = text(subtitle);
    write!(
        out,
        r#"<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">"#
    )?;
    write!(
        out,
        r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
    )?;
    write!(
        out,
        "<title>{title}</title><style>{}</style></head><body>",
        include_str!("report.css")
    )?;
    write!(out, r#"<h1>{title}</h1><p class="lead">{subtitle}</p>"#)?;
    for (heading, content) in parts.iter().filter(|part| !part.1.is_empty()) {
        write!(out, "<h2>{heading}</h2>{content}")?;
    }
    write!(
        out,
        r#"<footer><p class="sign"><span>Reviewed by</span><span>Date</span><span>Signature</span></p>"#
    )?;
    writeln!(
        out,
        "<p>Scored automatically by bedside {}.</p></footer></body></html>",
        env!("CARGO_PKG_VERSION")
    )
}

/// Any text as HTML, with each percent sign kept beside its number.
pub fn text(plain: &str) -> String {
    escape(&printable(plain))
        .replace(" %", "&nbsp;%")
        .replace("  ", "&emsp;")
}

pub fn note(plain: &str) -> String {
    format!(r#"<p class="note">{}</p>"#, text(plain))
}

/// A row whose first cell heads it.
pub fn row(class: &str, cells: &[String]) -> String {
    let cell = |(position, plain): (usize, &String)| {
        let tag = if position == 0 { "th" } else { "td" };
        format!("<{tag}>{}</{tag}>", text(plain))
    };
    format!(
        r#"<tr class="{class}">{}</tr>"#,
        cells.iter().enumerate().map(cell).collect::<String>()
    )
}

/// Nothing where there are no rows.
pub fn table(class: &str, headings: &[&str], rows: impl IntoIterator<Item = String>) -> String {
    let rows: String = rows.into_iter().collect();
    let head: String = headings
        .iter()
        .map(|heading| format!("<th>{}</th>", text(heading)))
        .collect();
    match (rows.is_empty(), head.is_empty()) {
        (true, _) => rows,
        (false, true) => format!(r#"<table class="{class}">{rows}</table>"#),
        (false, false) => {
            format!(
                r#"<table class="ruled {class}"><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"#
            )
        }
    }
}

/// Figures that are read at a glance: a name, a value and a remark each.
pub fn cards(cards: impl IntoIterator<Item = [String; 3]>) -> String {
    let card = |card: [String; 3]| {
        let [name, value, remark] = card.map(|plain| text(&plain));
        format!("<div>{name}<b>{value}</b><small>{remark}</small></div>")
    };
    let cards: String = cards.into_iter().map(card).collect();
    if cards.is_empty() {
        cards
    } else {
        format!(r#"<div class="cards">{cards}</div>"#)
    }
}
