//! Notices an oximeter that goes on sending its last numbers when it no longer finds a pulse.

use crate::analysis::vocabulary::{Outage, Track};
use crate::signal::{Kind, Reason};

/// Numbers that stand still for this long without a pulse are no readings.
const FROZEN_S: f64 = 8.0;
/// A slow logger must repeat them this often.
const FROZEN_SAMPLES: f64 = 4.0;
/// An oximeter averages, so its numbers may go on changing for this long after the last pulse.
const AVERAGING_S: f64 = 10.0;

/// A sign of a pulse: the wave, or the rate that the oximeter gives.
#[derive(Clone, Copy, Debug)]
struct Witness {
    kind: Kind,
    /// The latest pulse, or the start of the wait for one.
    seen_s: f64,
    has_worked: bool,
    /// Whether SpO2 has proved live without it, so that the fault is its own.
    is_faulty: bool,
}

#[derive(Clone, Debug, Default)]
pub struct FrozenWatch {
    witnesses: Vec<Witness>,
    /// Since when SpO2 has been coming without a break that the witnesses would share.
    sending_since_s: Option<f64>,
    sent_s: f64,
}

impl FrozenWatch {
    /// Sets or lifts the veto on the oximeter's numbers. `pleth_pulse_s` is the wave's latest pulse.
    pub fn check(&mut self, tracks: &mut [Track], pleth_pulse_s: Option<f64>, now_s: f64) {
        let track = |kind: Kind| {
            tracks
                .iter()
                .find(|track| track.kind == kind && track.is_present)
        };
        let Some(spo2) = track(Kind::Spo2) else {
            return;
        };
        let Some(spo2_steady_s) = spo2.steady_since_s() else {
            if self
                .sending_since_s
                .take_if(|_| now_s - self.sent_s > FROZEN_S)
                .is_some()
            {
                set_veto(tracks, None);
            }
            return;
        };
        self.sent_s = now_s;
        let since_s = *self.sending_since_s.get_or_insert(now_s);
        let frozen_s = FROZEN_S.max(FROZEN_SAMPLES * spo2.step_s());
        let rate = track(Kind::Pulse);
        let rate_steady_s = rate.and_then(Track::steady_since_s);
        let changed_s = rate_steady_s.map_or(spo2_steady_s, |rate_s| rate_s.max(spo2_steady_s));
        let signs = [
            track(Kind::Pleth).map(|_| (Kind::Pleth, pleth_pulse_s)),
            rate.map(|rate| {
                (
                    Kind::Pulse,
                    rate_steady_s.map(|_| now_s).or(rate.valid_until_s()),
                )
            }),
        ];
        let mut is_frozen = false;
        for (kind, pulse_s) in signs.into_iter().flatten() {
            let witness = self.witness(kind, now_s);
            if let Some(pulse_s) = pulse_s.filter(|&pulse_s| pulse_s > witness.seen_s) {
                *witness = Witness {
                    kind,
                    seen_s: pulse_s,
                    has_worked: true,
                    is_faulty: false,
                };
            }
            witness.seen_s = witness.seen_s.max(since_s);
            witness.is_faulty |= changed_s > witness.seen_s + AVERAGING_S;
            is_frozen |= !witness.is_faulty && now_s - witness.seen_s.max(changed_s) >= frozen_s;
        }
        set_veto(tracks, is_frozen.then_some(Reason::NoPulse));
    }

    fn witness(&mut self, kind: Kind, now_s: f64) -> &mut Witness {
        let position = self
            .witnesses
            .iter()
            .position(|witness| witness.kind == kind)
            .unwrap_or_else(|| {
                self.witnesses.push(Witness {
                    kind,
                    seen_s: now_s,
                    has_worked: false,
                    is_faulty: false,
                });
                self.witnesses.len() - 1
            });
        &mut self.witnesses[position]
    }

    /// The outage of a sign of the pulse that has failed beside a live SpO2.
    pub fn outage(&self, kind: Kind) -> Option<Outage> {
        let has_failed =
            |witness: &&Witness| witness.kind == kind && witness.has_worked && witness.is_faulty;
        self.witnesses
            .iter()
            .find(has_failed)
            .map(|witness| Outage {
                since_s: witness.seen_s,
                reason: Reason::NoPulse,
            })
    }
}

fn set_veto(tracks: &mut [Track], veto: Option<Reason>) {
    for track in tracks
        .iter_mut()
        .filter(|track| matches!(track.kind, Kind::Spo2 | Kind::Pulse))
    {
        track.veto = veto;
    }
}
