//! Scores from models that never saw the night, and how well they do.

use super::convnet;
use super::learners::Learner;
use super::nights::{Minute, Night};
use crate::analysis::Screening;
use crate::analysis::sleep::model::{Scores, Smoother};
use crate::validation::Verdicts;
use crate::workers;

pub const FOLDS: usize = 5;
/// A night is a patient's from this many labelled apnea minutes an hour. In both hospitals' data, no
/// control has as many.
const PATIENT_MINUTES_PER_HOUR: f64 = 5.0;

/// Takes some of a minute's features, where it has them.
pub type Pick = fn(&Minute) -> Option<&[f32]>;
/// For each night, the score of each minute.
pub type NightScores = Vec<Vec<Option<f32>>>;

pub fn table<'a>(
    nights: impl Iterator<Item = &'a Night>,
    pick: Pick,
) -> (Vec<Vec<f32>>, Vec<bool>) {
    nights
        .flat_map(|night| &night.minutes)
        .filter_map(|minute| Some((pick(minute)?.to_vec(), minute.is_apnea)))
        .unzip()
}

/// The features' scores from one learner.
pub fn by_learner(
    learner: &Learner,
    pick: Pick,
    seed: u64,
    known: &[&Night],
    unknown: &[&Night],
) -> anyhow::Result<NightScores> {
    let (rows, labels) = table(known.iter().copied(), pick);
    let fitted = (learner.fit)(&rows, &labels, seed)?;
    let score = |&night: &&Night| {
        let (rows, _) = table([night].into_iter(), pick);
        let mut usable = if rows.is_empty() {
            Vec::new()
        } else {
            fitted(&rows)?
        }
        .into_iter();
        Ok(night
            .minutes
            .iter()
            .map(|minute| pick(minute).and_then(|_| usable.next()))
            .collect())
    };
    unknown.iter().map(score).collect()
}

pub fn by_convnet(steps: usize, seed: u64, known: &[&Night], unknown: &[&Night]) -> NightScores {
    let layers = convnet::fit(known.iter().copied(), steps, seed);
    unknown
        .iter()
        .map(|night| convnet::scores(&layers, night))
        .collect()
}

/// Scores each group of nights with a model of all the others. `score` learns from its first nights and scores its second.
pub fn held_out(
    nights: &[Night],
    group_of: fn(&Night) -> usize,
    score: impl Fn(&[&Night], &[&Night]) -> anyhow::Result<NightScores> + Sync,
) -> anyhow::Result<NightScores> {
    let score_group = |&group: &usize| {
        let (own, others): (Vec<_>, Vec<_>) =
            nights.iter().partition(|night| group_of(night) == group);
        let positions = (0..nights.len()).filter(|&position| group_of(&nights[position]) == group);
        anyhow::Ok(Vec::from_iter(positions.zip(score(&others, &own)?)))
    };
    let groups = Vec::from_iter(0..=nights.iter().map(group_of).max().unwrap_or(0));
    let mut scores = vec![Vec::new(); nights.len()];
    workers::in_order(&groups, score_group, |_, own| {
        for (position, night_scores) in own? {
            scores[position] = night_scores;
        }
        anyhow::Ok(())
    })?;
    Ok(scores)
}

pub fn joint(heart: &NightScores, oxygen: &NightScores) -> NightScores {
    let minute = |(&heart, &oxygen)| Scores { heart, oxygen }.joint();
    heart
        .iter()
        .zip(oxygen)
        .map(|(heart, oxygen)| heart.iter().zip(oxygen).map(minute).collect())
        .collect()
}

pub const HEADINGS: &str = "accuracy  sensitivity  specificity  healthy flagged  patients missed";

/// Judges one hospital's nights as the monitor would. An unusable minute counts as no apnea.
pub fn figures(nights: &[Night], scores: &NightScores, hospital: usize) -> String {
    let mut minutes = Verdicts::default();
    let mut screened = Verdicts::default();
    for (night, scores) in nights
        .iter()
        .zip(scores)
        .filter(|(night, _)| night.hospital == hospital)
    {
        let mut smoother = Smoother::default();
        let mut found = 0;
        for (minute, score) in night.minutes.iter().zip(scores) {
            let said = score.is_some_and(|score| smoother.is_apnea(score));
            minutes.count(minute.is_apnea, said);
            found += usize::from(said);
        }
        let labelled = night
            .minutes
            .iter()
            .filter(|minute| minute.is_apnea)
            .count();
        let is_patient =
            60.0 * labelled as f64 >= PATIENT_MINUTES_PER_HOUR * night.minutes.len() as f64;
        screened.count(
            is_patient,
            Screening::of(found, scores.iter().flatten().count())
                .is_some_and(Screening::is_positive),
        );
    }
    let shares = [
        minutes.accuracy(),
        minutes.sensitivity(),
        minutes.specificity(),
    ];
    let [accuracy, sensitivity, specificity] =
        shares.map(|share| share.map_or("--".into(), |share| format!("{:.1} %", 100.0 * share)));
    let flagged = format!(
        "{} of {}",
        screened.false_positives,
        screened.false_positives + screened.true_negatives
    );
    let missed = format!(
        "{} of {}",
        screened.missed,
        screened.missed + screened.caught
    );
    format!("{accuracy:>8}{sensitivity:>13}{specificity:>13}{flagged:>17}{missed:>17}")
}
