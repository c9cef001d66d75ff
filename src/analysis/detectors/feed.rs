//! Which detector gets which signal.

use super::breathing::Breathing;
use super::heart::Heart;
use super::oxygen::Oxygen;
use super::set::Detectors;
use crate::analysis::vocabulary::{Logbook, TrackItem};
use crate::signal::Kind;

/// Mask pressure swings with each breath, and is averaged with this time constant.
const MASK_SMOOTHING_S: f64 = 4.0;

impl Detectors {
    pub fn feed(&mut self, kind: Kind, feed: TrackItem<'_>, book: &mut Logbook) {
        let (TrackItem::Run(start, values) | TrackItem::Patch(start, values)) = feed else {
            return self.interrupt(kind, book);
        };
        let is_patch = matches!(feed, TrackItem::Patch(..));
        match &mut self.scope {
            Some(scope) if is_patch => scope.interrupt(kind),
            Some(scope) => scope.push(kind, start, values),
            None => {}
        }
        let step_s = start.grid.step_s;
        if self.unusable.refuses(kind, start, &mut self.notes) {
            return;
        }
        match kind {
            Kind::RigFlow
            | Kind::Flow
            | Kind::Co2
            | Kind::Thermistor
            | Kind::RawFlow
            | Kind::NasalPressure
            | Kind::Resp
            | Kind::SecondResp => self
                .breathing
                .get_or_insert_with(|| Breathing::new(&self.settings))
                .push(kind, start, values, is_patch, || {
                    self.kept.breathing.remove(&kind)
                }),
            Kind::Ecg
            | Kind::RawEcg
            | Kind::SecondEcg
            | Kind::SecondRawEcg
            | Kind::ThirdEcg
            | Kind::ThirdRawEcg => self
                .heart
                .get_or_insert_with(|| Heart::new(self.origin_s, self.settings.paced))
                .push(kind, start, values, is_patch, || {
                    self.kept.leads.remove(&kind)
                }),
            Kind::Rr => {
                let heart = self.heart();
                for position in 0..values.len() {
                    heart.push_annotated_beat(start.after(position).time_s(), None);
                }
            }
            Kind::Cuff => self.pressure().push_cuff(start, values),
            Kind::Sound => self.pressure().push_sound(start, values),
            Kind::Spo2 | Kind::SecondSpo2 => {
                self.oximeters.push(kind, start, values);
                if kind == self.oximeters.scored {
                    self.oxygen().push(Kind::Spo2, start, values);
                }
                if kind == Kind::SecondSpo2 {
                    self.second_oxygen
                        .get_or_insert_with(|| Oxygen::new(&self.settings))
                        .push(Kind::Spo2, start, values);
                }
            }
            Kind::Rso2 | Kind::SecondRso2 => self.oxygen().push(kind, start, values),
            Kind::Leak
            | Kind::InspiratoryPressure
            | Kind::ExpiratoryPressure
            | Kind::FlowLimitation
            | Kind::Snore => self.mask.add(kind, values, step_s),
            Kind::Pulse => {
                for &pulse in values.iter() {
                    self.pulse_bpm.add(f64::from(pulse));
                }
            }
            Kind::MaskPressure => {
                let weight = (step_s / MASK_SMOOTHING_S).min(1.0) as f32;
                let smoothed = self.mask_cmh2o.unwrap_or(values[0]);
                let smoothed = values
                    .iter()
                    .fold(smoothed, |mean, value| mean + weight * (value - mean));
                self.mask_cmh2o = Some(smoothed);
            }
            Kind::Pleth | Kind::Abp => {
                let wave = if kind == Kind::Abp {
                    &mut self.pulses.arterial
                } else {
                    &mut self.pulses.pleth
                };
                if let Some(reference) = self.kept.pulses.remove(&kind) {
                    wave.take_reference(reference, start.time_s());
                }
                wave.push(start, values);
                if kind == Kind::Abp {
                    self.arterial.push(start, values);
                }
            }
            Kind::SecondPulse
            | Kind::DeviceHeartRate
            | Kind::DeviceBreathRate
            | Kind::Temperature
            | Kind::Etco2
            | Kind::AbpSystolic
            | Kind::AbpDiastolic
            | Kind::AbpMean => {}
        }
    }
}
