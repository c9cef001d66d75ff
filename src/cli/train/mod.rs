//! `bedside train`, which exists only with the `train` feature.

mod learners;
mod nights;

use std::path::PathBuf;
use std::process::ExitCode;

use self::learners::{LEARNERS, Learner};
use self::nights::Night;
use super::{console, workers};
use crate::analysis::sleep::{NN50_FEATURES, Smoother};
use crate::report::Output;

const FOLDS: usize = 5;

/// Compare classifiers of sleep apnea on Apnea-ECG records, and write the best as the model
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside train apnea-ecg/ --people people.csv --to src/analysis/heart/sleep/model.bin"
)]
pub struct Args {
    /// A folder of records, each with its .hea, .qrs and .apn file
    folder: PathBuf,
    /// Lines of `record,person`, so that no person is on both sides of a fold [default: a person for each record]
    #[arg(long, value_name = "FILE")]
    people: Option<PathBuf>,
    /// Where the model goes
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// The same seed gives the same model
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

/// Minutes counted by their label, then by what was said; apnea is 1.
type Confusion = [[u32; 2]; 2];

fn accuracy(counts: Confusion) -> f64 {
    f64::from(counts[0][0] + counts[1][1]) / f64::from(counts.iter().flatten().sum::<u32>())
}

/// The usable minutes of some nights, cut to their first `width` features, and their labels.
fn table<'a>(nights: impl Iterator<Item = &'a Night>, width: usize) -> (Vec<Vec<f32>>, Vec<bool>) {
    nights
        .flat_map(|night| &night.minutes)
        .filter_map(|(features, is_apnea)| Some((features.as_ref()?.iter().copied().take(width).collect(), *is_apnea)))
        .unzip()
}

/// Trains without one fold, and scores that fold's nights as the monitor would.
fn validate(nights: &[Night], learner: &Learner, width: usize, fold: usize, seed: u64) -> anyhow::Result<Confusion> {
    let (rows, labels) = table(nights.iter().filter(|night| night.person % FOLDS != fold), width);
    let (fitted, mut counts) = ((learner.fit)(&rows, &labels, seed)?, Confusion::default());
    for night in nights.iter().filter(|night| night.person % FOLDS == fold) {
        let (mut scores, mut smoother) =
            (fitted.scores(&table([night].into_iter(), width).0)?.into_iter(), Smoother::default());
        for (features, is_apnea) in &night.minutes {
            // An unusable minute counts as no apnea.
            let said = features.as_ref().and_then(|_| scores.next()).is_some_and(|score| smoother.is_apnea(score));
            counts[usize::from(*is_apnea)][usize::from(said)] += 1;
        }
    }
    Ok(counts)
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (output, nights) = (
        Output::prepare(&args.to, args.people.as_deref().into_iter())?,
        nights::read(&args.folder, args.people.as_deref())?,
    );
    let people = nights.iter().map(|night| night.person + 1).max().unwrap_or(0);
    anyhow::ensure!(
        people >= FOLDS,
        "{} has labelled records of {people} people, and {FOLDS} folds need as many",
        args.folder.display()
    );
    let say = |line: String| console::print(|out| writeln!(out, "{line}"));
    say(format!("{} nights of {people} people, {FOLDS} folds by person\n", nights.len()))?;
    say(
        "classifier          features  accuracy  sensitivity  specificity  [[N as N, N as A], [A as N, A as A]]".into()
    )?;
    let mut best: Option<(f64, &Learner)> = None;
    for (name, width) in [("NN50", NN50_FEATURES), ("all", usize::MAX)] {
        for learner in &LEARNERS {
            let mut counts = Confusion::default();
            workers::in_order(
                &Vec::from_iter(0..FOLDS),
                |&fold| validate(&nights, learner, width, fold, args.seed),
                |_, more| {
                    counts
                        .as_flattened_mut()
                        .iter_mut()
                        .zip(more?.as_flattened())
                        .for_each(|(count, more)| *count += more);
                    anyhow::Ok(())
                },
            )?;
            let recall =
                |label: usize| 100.0 * f64::from(counts[label][label]) / f64::from(counts[label][0] + counts[label][1]);
            say(format!(
                "{:<20}{name:<8}{:>8.1} %{:>11.1} %{:>11.1} %  {counts:?}",
                learner.name,
                100.0 * accuracy(counts),
                recall(1),
                recall(0)
            ))?;
            if width == usize::MAX && best.is_none_or(|best| accuracy(counts) > best.0) {
                best = Some((accuracy(counts), learner));
            }
        }
    }
    let ((rows, labels), learner) = (table(nights.iter(), usize::MAX), best.map_or(&LEARNERS[0], |best| best.1));
    let bytes = (learner.fit)(&rows, &labels, args.seed)?
        .into_model()
        .ok_or_else(|| anyhow::anyhow!("{} did best, and only boosted trees can be stored", learner.name))?
        .to_bytes();
    output.write(|out| out.write_all(&bytes))?;
    say(format!(
        "\n{} did best; trained on all nights, they take {} bytes in {}",
        learner.name,
        bytes.len(),
        args.to.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}
