//! Many signals, one heart: which lead to list the beats from, and what the others say against it.

use super::lead::{Lead, LeadBeat};
use crate::analysis::detectors::pulse::Pulses;

/// A lead is overdue when it has had no beat for this many of another's intervals, and this long.
const LEAD_OVERDUE_INTERVALS: f64 = 1.7;
const LEAST_OVERDUE_S: f64 = 1.0;
/// Faults in poor beats' worth: being overdue, being off, and coming after the first lead.
const OVERDUE_FAULT: usize = 5;
const DETACHED_FAULT: usize = 100;
const LATER_LEAD_FAULT: usize = 1;
/// The lead changes only for one with this many faults fewer, or back to an earlier one that is as good.
const CHANGE_MARGIN: usize = 2;
/// A pulse comes about this long after its beat.
const PULSE_DELAY_S: f64 = 0.3;

/// The position of the lead to list beats from.
pub fn best_lead(leads: &[Lead], present: usize) -> usize {
    if leads.len() < 2 {
        return 0;
    }
    let faults = |position: usize| {
        let lead = &leads[position];
        let outruns = |other: &Lead| {
            let is_ahead = |last: &LeadBeat| {
                last.time_s - lead.beat_s
                    > LEAST_OVERDUE_S.max(LEAD_OVERDUE_INTERVALS * f64::from(last.interval_s))
            };
            other.beats.back().is_some_and(is_ahead) && is_sound(other)
        };
        let is_overdue = leads.iter().any(outruns);
        lead.quality.poor_beats()
            + OVERDUE_FAULT * usize::from(is_overdue)
            + DETACHED_FAULT * usize::from(!lead.is_attached())
            + LATER_LEAD_FAULT * usize::from(position > 0)
    };
    let best = (0..leads.len())
        .min_by_key(|&position| faults(position))
        .unwrap_or(present);
    if best == present {
        return present;
    }
    // A lead that has gone quiet gives way only to plain beats. Noise must not hide an asystole.
    let is_vouched = is_sound(&leads[best])
        || !leads[present].is_attached()
        || leads[best].beat_s <= leads[present].beat_s + LEAST_OVERDUE_S;
    let is_current = leads[best].beat_s + 0.3 >= leads[present].beat_s
        || !leads[present].is_attached()
        || leads[present].quality.is_noisy;
    let is_better = best < present || faults(best) + CHANGE_MARGIN <= faults(present);
    if is_better && is_vouched && is_current {
        best
    } else {
        present
    }
}

/// Whether a lead's last beats are plainly beats.
pub fn is_sound(lead: &Lead) -> bool {
    lead.is_attached()
        && !lead.quality.is_noisy
        && lead.beats.len() >= 3
        && lead.beats.iter().rev().take(2).all(|beat| beat.is_good)
}

/// The beats and pulses that other signals plainly show.
pub struct Witnesses<'a> {
    pub leads: &'a [Lead],
    pub listed: usize,
    pub pulses: &'a Pulses,
}

impl Witnesses<'_> {
    fn other_leads(&self) -> impl Iterator<Item = &Lead> {
        self.leads
            .iter()
            .enumerate()
            .filter(|(position, _)| *position != self.listed)
            .map(|(_, lead)| lead)
    }

    /// The latest sign of a heartbeat.
    pub fn latest_s(&self) -> Option<f64> {
        let is_plain = |beat: &&LeadBeat| beat.is_good && (beat.is_clean || beat.normal.is_alike());
        let beats_s = self
            .other_leads()
            .filter_map(|lead| lead.beats.iter().rev().find(is_plain))
            .map(|beat| beat.time_s);
        let pulses_s = self
            .pulses
            .running()
            .filter_map(|(_, wave)| wave.proven_s)
            .map(|time_s| time_s - PULSE_DELAY_S);
        beats_s.chain(pulses_s).reduce(f64::max)
    }

    /// The most heartbeats that any one of them shows between two times.
    pub fn most_between(&self, from_s: f64, to_s: f64) -> usize {
        let beats = |lead: &Lead| {
            lead.beats
                .iter()
                .filter(|beat| {
                    beat.is_good && beat.is_clean && (from_s..to_s).contains(&beat.time_s)
                })
                .count()
        };
        let pulses = self.pulses.running().map(|(_, wave)| {
            wave.recent
                .iter()
                .filter(|pulse| {
                    pulse.is_good && (from_s..to_s).contains(&(pulse.time_s - PULSE_DELAY_S))
                })
                .count()
        });
        self.other_leads()
            .map(beats)
            .chain(pulses)
            .max()
            .unwrap_or(0)
    }
}
