//! SpO2 statistics and hypoxic episodes, with brain oxygen beside them.

mod desaturation;
mod episode;
mod frozen;
mod hypoxia;
mod series;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub use self::desaturation::Desaturation;
use self::desaturation::{Desaturations, LEAST_FALL_PCT};
pub use self::episode::Episode;
pub use self::frozen::FrozenWatch;
pub use self::hypoxia::Hypoxia;
pub use self::series::{Fall, Series};
use super::hourly_index;
use super::logbook::Logbook;
use super::settings::Settings;
use crate::dsp::{mean, round_range};
use crate::signal::{Event, EventKind, Kind, Log, Slot, Span};

pub const LOW_SPO2_PCT: f32 = 90.0;
/// Blood takes up to this long to carry the end of an apnea to the finger.
const CIRCULATION_S: f64 = 30.0;
/// The stricter of the two desaturation indices.
pub const DEEP_FALL_PCT: f32 = 4.0;
/// Absorbs rounding in sums of sample steps.
const ROUNDING_S: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dip {
    pub span: Span,
    pub nadir_pct: f32,
}

#[derive(Clone, Copy, Debug, Default)]
struct ForgottenDips {
    deep: usize,
    area_pct_s: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Oxygen {
    seen: OxygenStatus,
    /// The run of low values that is under way, and whether it is an episode yet.
    run: Option<(Dip, bool)>,

    latest_pct: Option<f32>,
    desaturations: Desaturations,
    /// The sum of SpO2 times seconds.
    weighted_sum: f64,
    /// Apneas whose desaturation has been looked for.
    apneas_followed: usize,
    /// Of the desaturations that are no longer listed.
    forgotten: ForgottenDips,
}

/// Everything so far. Episodes are matched to rSO2 on demand.
#[derive(Clone, Debug, Default)]
pub struct OxygenStatus {
    pub threshold_pct: f32,
    pub least_s: f64,
    pub spo2: Series,
    pub rso2: [Series; 2],
    dips: Log<Dip>,
    pub valid_s: f64,
    pub t90_s: f64,
    pub min_pct: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OxygenSummary {
    pub valid_s: f64,
    pub mean_pct: Option<f64>,
    pub min_pct: Option<f32>,
    pub t90_s: Option<f64>,
    pub odi3: Option<f64>,
    pub odi4: Option<f64>,
    /// The area of the desaturations below the level before each, in %·min an hour.
    pub hypoxic_burden: Option<f64>,
    /// The same for the falls that follow scored apneas and hypopneas, however small.
    pub event_burden: Option<f64>,
    /// The part of `valid_s` that the indices are over.
    pub scored_s: f64,
    pub desaturations: Vec<Desaturation>,
    pub mean_pulse_bpm: Option<f64>,
    pub mean_rso2_pct: Option<f32>,
    pub hypoxia_spo2: f32,
    pub hypoxia_seconds: f64,
    pub episodes: Vec<Episode>,
}

impl Oxygen {
    pub fn new(settings: &Settings) -> Self {
        let seen = OxygenStatus {
            threshold_pct: settings.hypoxia_spo2,
            least_s: settings.hypoxia_seconds,
            ..OxygenStatus::default()
        };
        Self {
            seen,
            ..Self::default()
        }
    }

    pub fn push(&mut self, kind: Kind, start: Slot, values: &[f32]) {
        for (position, &value) in values.iter().enumerate() {
            let time_s = start.after(position).time_s();
            match kind {
                Kind::Spo2 => self.push_spo2(time_s, value, start.grid.step_s),
                _ => self.seen.rso2[usize::from(kind == Kind::SecondRso2)].push(
                    time_s,
                    value,
                    start.grid.step_s,
                ),
            }
        }
    }

    fn push_spo2(&mut self, time_s: f64, value: f32, step_s: f64) {
        let seen = &mut self.seen;
        seen.spo2.push(time_s, value, step_s);
        seen.valid_s += step_s;
        seen.t90_s += if value < LOW_SPO2_PCT { step_s } else { 0.0 };
        seen.min_pct = Some(seen.min_pct.map_or(value, |lowest| lowest.min(value)));
        self.weighted_sum += f64::from(value) * step_s;
        self.desaturations.push(time_s, value, step_s);
        self.latest_pct = Some(value);
        if value > seen.threshold_pct {
            self.run = None;
            return;
        }

        let (dip, is_episode) = self.run.get_or_insert((
            Dip {
                span: Span {
                    start_s: time_s,
                    end_s: time_s,
                },
                nadir_pct: value,
            },
            false,
        ));
        (dip.span.end_s, dip.nadir_pct) = (time_s + step_s, dip.nadir_pct.min(value));
        if *is_episode {
            if let Some(last) = seen.dips.last_mut() {
                *last = *dip;
            }
        } else if dip.span.duration_s() + ROUNDING_S >= seen.least_s {
            *is_episode = true;
            seen.dips.push(*dip);
        }
    }

    pub fn interrupt(&mut self) {
        self.run = None;
        self.latest_pct = None;
    }

    /// The episodes that are over, after the first so many.
    pub fn finished_dips(&self, skipped: usize) -> impl Iterator<Item = &Dip> {
        let under_way = self
            .run
            .filter(|(_, is_episode)| *is_episode)
            .map(|(dip, _)| dip);
        self.seen
            .dips
            .iter_from(skipped)
            .filter(move |&&dip| Some(dip) != under_way)
    }

    /// Adds to each apnea's log entry the fall in SpO2 that followed it.
    pub fn follow_apneas(&mut self, now_s: f64, apneas: &Log<Span>, book: &mut Logbook) {
        while let Some(apnea) = apneas
            .get(self.apneas_followed)
            .filter(|apnea| now_s >= apnea.end_s + CIRCULATION_S)
        {
            self.apneas_followed += 1;
            let values = |from_s, to_s| {
                self.seen
                    .spo2
                    .between(from_s, to_s)
                    .map(|sample| sample.value)
            };
            let before = values(apnea.start_s - 5.0, apnea.start_s + 10.0).reduce(f32::max);
            let nadir = values(apnea.start_s + 10.0, apnea.end_s + CIRCULATION_S).reduce(f32::min);
            if let Some((before, nadir)) = before
                .zip(nadir)
                .filter(|(before, nadir)| before - nadir >= LEAST_FALL_PCT)
            {
                let text = format!("SpO2 fell from {before:.0} to {nadir:.0} %");
                // The alarm comes at most a slow breath after the apnea's end.
                book.append(apnea.end_s + 5.0, EventKind::Apnea, format!("; {text}"));
                let time_s =
                    (apnea.end_s + CIRCULATION_S).min(self.seen.spo2.last_s().unwrap_or(now_s));
                book.log(Event::info(
                    time_s,
                    EventKind::Desaturation,
                    &format!("{text} after the apnea"),
                ));
            }
        }
    }

    pub const fn desaturations(&self) -> &Log<Desaturation> {
        &self.desaturations.found
    }

    pub const fn is_measured(&self) -> bool {
        self.latest_pct.is_some()
    }

    pub const fn spo2(&self) -> &Series {
        &self.seen.spo2
    }

    pub const fn valid_s(&self) -> f64 {
        self.seen.valid_s
    }

    pub fn odi3(&self) -> Option<f64> {
        hourly_index(self.desaturations().len() as f64, self.seen.valid_s)
    }

    pub fn odi4(&self) -> Option<f64> {
        let listed = self
            .desaturations()
            .iter()
            .filter(|dip| dip.falls_by(DEEP_FALL_PCT))
            .count();
        hourly_index((self.forgotten.deep + listed) as f64, self.seen.valid_s)
    }

    /// The indices go on counting what is forgotten.
    pub fn forget_before(&mut self, time_s: f64) {
        let all = self.desaturations.found.clone();
        self.desaturations.found.forget(|dip| dip.end_s < time_s);
        for dip in all
            .iter()
            .take(all.kept() - self.desaturations.found.kept())
        {
            self.forgotten.deep += usize::from(dip.falls_by(DEEP_FALL_PCT));
            self.forgotten.area_pct_s += dip.area_pct_s;
        }
        self.seen.dips.forget(|dip| dip.span.end_s < time_s);
        for series in self.seen.rso2.iter_mut().chain([&mut self.seen.spo2]) {
            series.forget_before(time_s);
        }
    }

    pub fn status(&self) -> OxygenStatus {
        self.seen.clone()
    }

    pub fn summary(&self, mean_pulse_bpm: Option<f64>) -> OxygenSummary {
        let seen = &self.seen;
        let desaturations = self.desaturations();
        let listed_pct_min: f64 = desaturations.iter().map(|dip| dip.area_pct_s / 60.0).sum();
        let area_pct_min = self.forgotten.area_pct_s / 60.0 + listed_pct_min;
        OxygenSummary {
            valid_s: seen.valid_s,
            mean_pct: seen.min_pct.map(|_| self.weighted_sum / seen.valid_s),
            min_pct: seen.min_pct,
            t90_s: seen.min_pct.map(|_| seen.t90_s),
            odi3: self.odi3(),
            odi4: self.odi4(),
            hypoxic_burden: hourly_index(area_pct_min, seen.valid_s),
            event_burden: None,
            scored_s: seen.valid_s,
            desaturations: desaturations.iter().copied().collect(),
            mean_pulse_bpm,
            mean_rso2_pct: mean(
                seen.rso2[0]
                    .between(f64::MIN, f64::MAX)
                    .map(|sample| sample.value),
            ),
            hypoxia_spo2: seen.threshold_pct,
            hypoxia_seconds: seen.least_s,
            episodes: seen.episodes().collect(),
        }
    }
}

impl OxygenStatus {
    /// Of those that are still listed.
    pub fn episode_count(&self) -> usize {
        self.dips.kept()
    }

    /// An axis that holds every signal over a time range, and the threshold.
    pub fn range_pct(&self, from_s: f64, to_s: f64) -> (f32, f32) {
        let values = [&self.spo2]
            .into_iter()
            .chain(&self.rso2)
            .flat_map(|series| series.between(from_s, to_s))
            .map(|sample| sample.value);
        round_range(values.fold(self.threshold_pct - 1.0, f32::min), 100.0)
    }

    /// The episodes that end after a time.
    pub fn spans_after(&self, time_s: f64) -> impl Iterator<Item = Span> + '_ {
        self.dips
            .after(move |dip| dip.span.end_s < time_s)
            .map(|dip| dip.span)
    }

    pub fn episode(&self, index: usize) -> Option<Episode> {
        self.dips
            .get(self.dips.len() - self.dips.kept() + index)
            .map(|dip| Episode::new(*dip, &self.rso2))
    }

    pub fn episodes(&self) -> impl Iterator<Item = Episode> + '_ {
        (0..self.episode_count()).filter_map(|index| self.episode(index))
    }
}
