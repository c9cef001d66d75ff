//! Follows SpO2 sample by sample, and lists its dips and hypoxic episodes.

use super::desaturation::{Desaturations, LEAST_FALL_PCT};
use super::episode::Dip;
use super::status::OxygenStatus;
use super::strays::{Spo2Reading, Strays};
use crate::analysis::vocabulary::{Desaturation, Logbook, Series, Settings};
use crate::signal::{Event, EventKind, Kind, Log, Slot, Span};

pub const LOW_SPO2_PCT: f32 = 90.0;
/// Blood takes up to this long to carry the end of an apnea to the finger.
const CIRCULATION_S: f64 = 30.0;
/// The stricter of the two desaturation indices.
pub const DEEP_FALL_PCT: f32 = 4.0;
/// Absorbs rounding in sums of sample steps.
const ROUNDING_S: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Oxygen {
    seen: OxygenStatus,
    /// The run of low values that is under way, and whether it is an episode yet.
    run: Option<(Dip, bool)>,

    latest_pct: Option<f32>,
    strays: Strays,
    desaturations: Desaturations,
    /// Apneas whose desaturation has been looked for.
    apneas_followed: usize,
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
                Kind::Spo2 => {
                    self.latest_pct = Some(value);
                    let reading = Spo2Reading {
                        time_s,
                        pct: value,
                        step_s: start.grid.step_s,
                    };
                    for own in self.strays.pass(reading) {
                        self.push_spo2(own);
                        // One that was held back may lie before a hole, which ends an episode.
                        if own.time_s < time_s && !own.is_just_before(reading) {
                            self.run = None;
                        }
                    }
                }
                _ => self.seen.rso2[usize::from(kind == Kind::SecondRso2)].push(
                    time_s,
                    value,
                    start.grid.step_s,
                ),
            }
        }
    }

    fn push_spo2(&mut self, reading: Spo2Reading) {
        let Spo2Reading {
            time_s,
            pct: value,
            step_s,
        } = reading;
        let seen = &mut self.seen;
        seen.spo2.push(time_s, value, step_s);
        seen.valid_s += step_s;
        seen.t90_s += if value < LOW_SPO2_PCT { step_s } else { 0.0 };
        seen.min_pct = Some(seen.min_pct.map_or(value, |lowest| lowest.min(value)));
        seen.sum_pct_s += f64::from(value) * step_s;
        self.desaturations.push(time_s, value, step_s);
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
                if let Some(entry) = book.latest(EventKind::Apnea, apnea.end_s + 5.0) {
                    book.append(entry, format!("; {text}"));
                }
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

    /// The indices go on counting what is forgotten.
    pub fn forget_before(&mut self, time_s: f64) {
        let all = self.desaturations.found.clone();
        self.desaturations.found.forget(|dip| dip.end_s < time_s);
        for dip in all
            .iter()
            .take(all.kept() - self.desaturations.found.kept())
        {
            self.seen.forgotten.deep += usize::from(dip.falls_by(DEEP_FALL_PCT));
            self.seen.forgotten.area_pct_s += dip.area_pct_s;
        }
        self.seen.dips.forget(|dip| dip.span.end_s < time_s);
        for series in self.seen.rso2.iter_mut().chain([&mut self.seen.spo2]) {
            series.forget_before(time_s);
        }
    }

    pub fn status(&self) -> OxygenStatus {
        OxygenStatus {
            desaturations: self.desaturations().clone(),
            ..self.seen.clone()
        }
    }
}
