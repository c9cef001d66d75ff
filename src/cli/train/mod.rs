//! `bedside train`, which exists only with the `train` feature.

mod learners;
mod nights;

use std::path::PathBuf;
use std::process::ExitCode;

use self::learners::{BLENDED, LEARNERS, Learner};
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

/// For each night, the score of each usable minute from a model that never saw its person.
fn held_out_scores(nights: &[Night], learner: &Learner, width: usize, seed: u64) -> anyhow::Result<Vec<Vec<f32>>> {
    let fold_scores = |&fold: &usize| {
        let (rows, labels) = table(nights.iter().filter(|night| night.person % FOLDS != fold), width);
        let fitted = (learner.fit)(&rows, &labels, seed)?;
        let held_out = nights.iter().enumerate().filter(|(_, night)| night.person % FOLDS == fold);
        held_out
            .map(|(position, night)| Ok((position, fitted.scores(&table([night].into_iter(), width).0)?)))
            .collect::<anyhow::Result<Vec<_>>>()
    };
    let mut scores = vec![Vec::new(); nights.len()];
    workers::in_order(&Vec::from_iter(0..FOLDS), fold_scores, |_, fold| {
        fold.map(|fold| fold.into_iter().for_each(|(position, own)| scores[position] = own))
    })?;
    Ok(scores)
}

/// Judges the minutes as the monitor would, by the mean of some learners' scores.
fn confusion(nights: &[Night], scores: &[&Vec<Vec<f32>>]) -> Confusion {
    let mut counts = Confusion::default();
    for (position, night) in nights.iter().enumerate() {
        let mut means = (0..).map(|minute: usize| {
            scores.iter().map(|scores| scores[position][minute]).sum::<f32>() / scores.len() as f32
        });
        let mut smoother = Smoother::default();
        for (features, is_apnea) in &night.minutes {
            // An unusable minute counts as no apnea.
            let said = features.as_ref().and_then(|_| means.next()).is_some_and(|score| smoother.is_apnea(score));
            counts[usize::from(*is_apnea)][usize::from(said)] += 1;
        }
    }
    counts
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
    let title = |members: &[usize]| members.iter().map(|&member| LEARNERS[member].name).collect::<Vec<_>>().join(" + ");
    let mut best = (0.0, Vec::new());
    for (name, width) in [("NN50", NN50_FEATURES), ("all", usize::MAX)] {
        let mut scores = Vec::new();
        for members in (0..LEARNERS.len()).map(|member| vec![member]).chain([BLENDED.into()]) {
            scores.extend(
                LEARNERS
                    .get(scores.len())
                    .map(|learner| held_out_scores(&nights, learner, width, args.seed))
                    .transpose()?,
            );
            let counts = confusion(&nights, &members.iter().map(|&member| &scores[member]).collect::<Vec<_>>());
            let recall =
                |label: usize| 100.0 * f64::from(counts[label][label]) / f64::from(counts[label][0] + counts[label][1]);
            say(format!(
                "{:<20}{name:<8}{:>8.1} %{:>11.1} %{:>11.1} %  {counts:?}",
                title(&members),
                100.0 * accuracy(counts),
                recall(1),
                recall(0)
            ))?;
            if width == usize::MAX && accuracy(counts) > best.0 {
                best = (accuracy(counts), members);
            }
        }
    }
    let (rows, labels) = table(nights.iter(), usize::MAX);
    let fit = |&member: &usize| {
        (LEARNERS[member].fit)(&rows, &labels, args.seed)?.into_model().ok_or_else(|| {
            anyhow::anyhow!("{} did best, and the monitor runs only an SVM and boosted trees", title(&best.1))
        })
    };
    let bytes = postcard::to_stdvec(&learners::average(best.1.iter().map(fit).collect::<anyhow::Result<_>>()?))?;
    output.write(|out| out.write_all(&bytes))?;
    say(format!(
        "\nThe best is {}. Trained on all nights, it takes {} bytes in {}",
        title(&best.1),
        bytes.len(),
        args.to.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}
