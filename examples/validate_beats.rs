//! Scores the beat detector against the annotations of a folder of WFDB records.
//!
//! `cargo run --release --example validate_beats -- FOLDER [EXTENSION]`

use std::error::Error;
use std::path::PathBuf;

/// A detection matches a reference beat this close to it, as in ANSI/AAMI EC57.
const MATCH_S: f64 = 0.15;

/// How many of two sorted lists of times pair up one to one.
fn matches(mut reference: &[f64], mut found: &[f64]) -> usize {
    let mut count = 0;
    while let ([wanted, later_wanted @ ..], [got, later_got @ ..]) = (reference, found) {
        if (wanted - got).abs() <= MATCH_S {
            (count, reference, found) = (count + 1, later_wanted, later_got);
        } else if wanted < got {
            reference = later_wanted;
        } else {
            found = later_got;
        }
    }
    count
}

fn print_row(name: &str, [beats, found, matched]: [usize; 3]) {
    let share = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
    let (sensitivity, precision, f1) = (
        share(matched, beats),
        share(matched, found),
        share(2 * matched, beats + found),
    );
    println!(
        "{name:<10}{beats:>8}{:>8}{:>8}{sensitivity:>13.4}{precision:>11.4}{f1:>8.4}",
        beats - matched,
        found - matched
    );
}

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    let mut args = std::env::args().skip(1);
    let folder = PathBuf::from(args.next().ok_or(
        "give a folder of WFDB records, and their annotations' extension if it is not atr",
    )?);
    let extension = args.next().unwrap_or_else(|| "atr".into());
    let mut records: Vec<PathBuf> = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<_>>()?;
    records.retain(|path| {
        path.extension().is_some_and(|own| own == "hea")
            && path.with_extension(&extension).is_file()
    });
    records.sort();
    if records.is_empty() {
        return Err(format!(
            "{} has no record with a .{extension} file",
            folder.display()
        )
        .into());
    }
    println!("record       beats  missed   extra  sensitivity  precision      F1");
    let mut total = [0; 3];
    for record in records {
        let (reference, found) = (
            bedside::beat_times(&record, Some(&extension))?,
            bedside::beat_times(&record, None)?,
        );
        let counts = [reference.len(), found.len(), matches(&reference, &found)];
        print_row(
            &record.file_stem().unwrap_or_default().to_string_lossy(),
            counts,
        );
        total = std::array::from_fn(|n| total[n] + counts[n]);
    }
    print_row("all", total);
    Ok(())
}
