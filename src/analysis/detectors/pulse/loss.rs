//! A pulse that stops, or that most heartbeats no longer give.

use super::wave::PulseWave;
use super::waves::Pulses;
use crate::analysis::vocabulary::{Condition, Evidence, WaitRequest};
use crate::signal::Ended;

/// The long-run share of good pulses from which a wave is one whose stopping means something.
const TRUSTED_QUALITY: f32 = 0.4;
/// A wave must go still within this long of its last good pulse. After more movement, the probe has come off.
const LONGEST_STIR_S: f64 = 20.0;
/// A wave is pending from this long without a pulse, which is more than a beat at 20 a minute.
const PENDING_S: f64 = 3.5;
/// A wave that is still for this long while another pulses is damped or off.
const DISCREDITING_S: f64 = 8.0;
/// A pulse under this share of the heart rate is a deficit. Bigeminy can give one of a half.
const DEFICIT_SHARE: f32 = 0.6;
/// Under this share it is an alarm whatever the limits are.
const LOST_SHARE: f32 = 0.4;
/// The two rates are means over several seconds and disagree whenever the rhythm changes, so a deficit must last.
const DEFICIT_WAIT_S: f64 = 15.0;

/// What the rest of the monitor knows of the circulation.
#[derive(Clone, Copy, Debug)]
pub struct Circulation {
    pub ecg_bpm: Option<f32>,
    /// The oximeter's own number.
    pub oximeter_bpm: Option<f32>,
    /// Whether something other than the patient explains a flat pleth: a probe that is off, or a tight cuff.
    pub is_pleth_excused: bool,
    /// Whether the arterial line reads the pressure of its own flush.
    pub is_line_flushed: bool,
    pub has_second_oximeter_pulse: bool,
    /// The limit of bradycardia.
    pub lowest_bpm: Option<f32>,
}

/// What one wave says.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sign {
    Pulsing,
    Still { since_s: f64, lasted_s: f64 },
    Unclear,
}

impl PulseWave {
    fn sign(&self, was_still: bool) -> Sign {
        let proven_s = match self.proven_s {
            Some(proven_s) if self.is_running() => proven_s,
            _ => return Sign::Unclear,
        };
        if self.now_s - proven_s < PENDING_S {
            return Sign::Pulsing;
        }
        let lasted_s = self.now_s - self.stirred_s.max(proven_s);
        let was_good =
            self.quality >= TRUSTED_QUALITY && self.stirred_s - proven_s <= LONGEST_STIR_S;
        if lasted_s >= PENDING_S && (was_good || was_still) {
            Sign::Still {
                since_s: proven_s,
                lasted_s,
            }
        } else {
            Sign::Unclear
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct PulseLoss {
    /// Whether a wave has gone still and none has pulsed since, and the same for a pulse that is too slow.
    is_still: bool,
    is_slow: bool,
    /// For each wave, whether it has been still beside another that pulsed. Then the fault is its own.
    is_discredited: [bool; 2],
    /// Whether the pulse is far slower than the ECG now.
    pub has_deficit: bool,
}

impl PulseLoss {
    pub fn check(&mut self, pulses: &Pulses, circulation: Circulation) -> Condition {
        let mut signs = [&pulses.arterial, &pulses.pleth].map(|wave| wave.sign(self.is_still));
        let is_pulsing = signs.contains(&Sign::Pulsing) || circulation.has_second_oximeter_pulse;
        let excuses = [circulation.is_line_flushed, circulation.is_pleth_excused];
        for ((sign, is_discredited), is_excused) in
            signs.iter_mut().zip(&mut self.is_discredited).zip(excuses)
        {
            match sign {
                Sign::Pulsing => *is_discredited = false,
                Sign::Still { lasted_s, .. } => {
                    *is_discredited |= is_pulsing && *lasted_s >= DISCREDITING_S;
                    if *is_discredited || is_excused {
                        *sign = Sign::Unclear;
                    }
                }
                Sign::Unclear => {}
            }
        }
        let [arterial, pleth] = signs;
        self.is_still &= !is_pulsing;
        let slow_bpm = self.check_deficit(pulses, circulation);
        match (arterial, pleth) {
            (Sign::Still { since_s, lasted_s }, _) | (_, Sign::Still { since_s, lasted_s })
                if !is_pulsing =>
            {
                self.is_still = true;
                let beside = circulation
                    .ecg_bpm
                    .map(|rate_bpm| format!(", beside an ECG at {rate_bpm:.0} bpm"));
                Condition::True(Evidence {
                    onset_s: Some(since_s),
                    lasted_s: Some(lasted_s),
                    remark: beside.unwrap_or_default().into(),
                    ..Evidence::default()
                })
            }
            _ => match slow_bpm.zip(circulation.ecg_bpm) {
                Some((pulse_bpm, ecg_bpm)) => Condition::True(Evidence {
                    value: Some(pulse_bpm.round()),
                    wait: WaitRequest::Graded(DEFICIT_WAIT_S),
                    remark: format!(", beside an ECG at {ecg_bpm:.0} bpm").into(),
                    ..Evidence::default()
                }),
                None if self.is_still || self.is_slow => Condition::Unknown,
                None => Condition::False(Ended::Recovered, None),
            },
        }
    }

    /// The pulse rate, if it is so far below the ECG's that it is an alarm.
    fn check_deficit(&mut self, pulses: &Pulses, circulation: Circulation) -> Option<f32> {
        // Any one sign of a faster pulse refutes the others.
        let waves_bpm = pulses
            .running()
            .filter_map(|(_, wave)| wave.mean_rate_bpm());
        let pulse_bpm = waves_bpm.chain(circulation.oximeter_bpm).reduce(f32::max);
        self.has_deficit = false;
        let pulse_bpm = pulse_bpm?;
        let share = circulation
            .ecg_bpm
            .map_or(1.0, |ecg_bpm| pulse_bpm / ecg_bpm);
        let is_too_low = circulation
            .lowest_bpm
            .is_some_and(|lowest_bpm| pulse_bpm.round() < lowest_bpm);
        self.has_deficit = share < DEFICIT_SHARE;
        self.is_slow = share < LOST_SHARE || (self.has_deficit && is_too_low);
        self.is_slow.then_some(pulse_bpm)
    }
}
