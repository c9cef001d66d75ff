//! A heart that stops, or beats far too slowly or too fast.

use super::waveform::Waveform;
use crate::analysis::detectors::heart::fusion::{Witnesses, is_sound};
use crate::analysis::detectors::heart::lead::{Lead, LeadBeat};
use crate::analysis::vocabulary::{ASYSTOLE_S, Condition, Evidence, WaitRequest};
use crate::dsp::mean;
use crate::signal::{Ended, Kind};

/// The extreme rates are defined on 5 and on 17 beats in a row. Experts call alarms true on fewer.
const SLOW_INTERVALS: usize = 3;
const FAST_INTERVALS: usize = 7;

/// A heart that stops out of a brisk rhythm, and takes a good pulse with it, is believed this much sooner.
const SUDDEN_STOP_S: f64 = 0.6;
const BRISK_INTERVAL_S: f32 = 2.0;
const GOOD_PULSE_QUALITY: f32 = 0.5;
/// Another signal's sign of a heartbeat this close to a beat is that beat.
const SAME_SLOW_BEAT_S: f64 = 0.4;
/// Each ends when the rate is back by this share of its limit.
const HYSTERESIS: f32 = 0.08;
/// The mean of a run is taken only after an interval at this share of the fast limit.
const HURRIED_SHARE: f32 = 0.67;
/// A slow run has two intervals or more within this share of the slow limit.
const SLOWISH_SHARE: f32 = 1.2;
/// Another signal refutes a slow rate with this many beats more.
const EXTRA_BEATS: usize = 2;
/// A clean lead refutes a fast rate when its own is under this share of it.
const REFUTING_SHARE: f32 = 0.7;
/// A wave that swings by this share of a beat all the time is no flat line. It may be fibrillation,
/// which gets this long to be named before the pause is an asystole all the same.
const SWINGING_SHARE: f32 = 0.25;
const SWINGING_GRACE_S: f64 = 6.0;

pub fn asystole(lead: &Lead, witnesses: &Witnesses<'_>) -> Condition {
    let over = |beat_s| Condition::False(Ended::Recovered, Some(beat_s));
    if lead.pause_s() < ASYSTOLE_S / 2.0 {
        return over(lead.beat_s);
    }
    let onset_s = witnesses
        .latest_s()
        .map_or(lead.beat_s, |time_s| time_s.max(lead.beat_s));
    let lasted_s = lead.seen_since_s(onset_s);
    if lasted_s < ASYSTOLE_S / 2.0 && (lead.is_attached() || onset_s > lead.beat_s + 1.0) {
        return over(onset_s);
    }
    if !lead.is_attached() {
        return Condition::Unknown;
    }
    Condition::True(Evidence {
        onset_s: Some(onset_s),
        lasted_s: Some(lasted_s),
        wait: wait_for_asystole(lead, witnesses, lasted_s),
        ..Evidence::default()
    })
}

fn wait_for_asystole(lead: &Lead, witnesses: &Witnesses<'_>, lasted_s: f64) -> WaitRequest {
    let was_brisk = lead
        .beats
        .back()
        .is_some_and(|last| last.interval_s < BRISK_INTERVAL_S);
    let had_good_pulse = witnesses
        .pulses
        .running()
        .any(|(_, wave)| wave.quality > GOOD_PULSE_QUALITY);
    let sooner_s = if was_brisk && had_good_pulse {
        SUDDEN_STOP_S
    } else {
        0.0
    };
    let usual_s = ASYSTOLE_S - sooner_s;
    let longest_s = usual_s + SWINGING_GRACE_S;
    if (usual_s..longest_s).contains(&lasted_s) && is_swinging(lead) {
        WaitRequest::AtLeast(longest_s)
    } else {
        WaitRequest::ShorterBy(sooner_s)
    }
}

/// The pause that the latest beat ended. A beat is known late, so a tick may never have seen its whole length.
pub fn finished_pause(lead: &Lead, witnesses: &Witnesses<'_>, least_s: f64) -> Option<Evidence> {
    let mut latest = lead.beats.iter().rev();
    let after = latest.next()?;
    let before = latest.next()?;
    let lasted_s = f64::from(after.interval_s);
    let is_pause = lasted_s >= least_s
        && witnesses.most_between(
            before.time_s + SAME_SLOW_BEAT_S,
            after.time_s - SAME_SLOW_BEAT_S,
        ) == 0
        && (lasted_s >= ASYSTOLE_S + SWINGING_GRACE_S || !is_swinging(lead));
    is_pause.then(|| Evidence {
        onset_s: Some(before.time_s),
        lasted_s: Some(lasted_s),
        ..Evidence::default()
    })
}

pub fn is_swinging(lead: &Lead) -> bool {
    Waveform::of(lead.front())
        .is_some_and(|wave| wave.swings(ASYSTOLE_S - 1.0, SWINGING_SHARE * lead.normal_size()))
}

/// The start of the last so many intervals, and their rate. A wait that is longer than the oldest
/// of them takes its place.
fn latest_rate(lead: &Lead, intervals: usize) -> Option<(f64, f32)> {
    let first = lead.beats.len().checked_sub(intervals + 1)?;
    let total_s: f32 = lead
        .beats
        .range(first + 1..)
        .map(|beat| beat.interval_s)
        .sum();
    let wait_s = (lead.pause_s() as f32 - lead.beats[first + 1].interval_s).max(0.0);
    Some((
        lead.beats[first].time_s,
        60.0 * intervals as f32 / (total_s + wait_s),
    ))
}

fn extreme(onset_s: Option<f64>, rate_bpm: f32, limit: f32, source: Option<Kind>) -> Condition {
    let remark = source.map_or("".into(), |kind| format!(", from {}", kind.label()).into());
    Condition::True(Evidence {
        onset_s,
        value: Some(rate_bpm.round()),
        limit: Some(limit),
        remark,
        ..Evidence::default()
    })
}

/// The condition by a regular pulse alone, for when no lead can tell.
fn by_pulse(witnesses: &Witnesses<'_>, limit: f32, is_beyond: impl Fn(f32) -> bool) -> Condition {
    match witnesses.pulses.rate_bpm() {
        Some((kind, rate_bpm)) if is_beyond(rate_bpm) => extreme(None, rate_bpm, limit, Some(kind)),
        Some(_) => Condition::FALSE,
        None => Condition::Unknown,
    }
}

/// `lead` is the listed one, if it is attached. `shown_bpm` is the ECG's rate on the screen, and `is_active` says whether the alarm is.
/// An interval of `alarmed_pause_s` or more has raised an asystole alarm.
pub fn bradycardia(
    lead: Option<&Lead>,
    witnesses: &Witnesses<'_>,
    limit: f32,
    alarmed_pause_s: f64,
    shown_bpm: Option<f32>,
    is_active: bool,
) -> Condition {
    let bar = limit * if is_active { 1.0 + HYSTERESIS } else { 1.0 };
    let measured = lead.and_then(|lead| Some((lead, latest_rate(lead, SLOW_INTERVALS)?)));
    let Some((lead, (mut onset_s, mut rate_bpm))) = measured else {
        return by_pulse(witnesses, limit, |rate_bpm| rate_bpm.round() < bar);
    };
    if rate_bpm.round() >= bar {
        return if lead.quality.is_noisy {
            by_pulse(witnesses, limit, |rate_bpm| rate_bpm.round() < bar)
        } else {
            Condition::FALSE
        };
    }
    if witnesses.most_between(onset_s - 0.2, lead.now_s()) >= SLOW_INTERVALS + 1 + EXTRA_BEATS {
        return Condition::FALSE;
    }
    // One long pause among ordinary beats is the start of an asystole, or nothing.
    let slow = lead
        .beats
        .iter()
        .rev()
        .take(SLOW_INTERVALS)
        .filter(|beat| 60.0 / beat.interval_s < SLOWISH_SHARE * bar)
        .count();
    if slow < 2 && !is_active {
        return Condition::FALSE;
    }
    if lead.is_learning() && !is_active {
        return by_pulse(witnesses, limit, |rate_bpm| rate_bpm.round() < bar);
    }
    // An asystole that has just ended has had its own alarm, and is no part of the rate that follows it.
    let latest = lead.beats.iter().rev().take(SLOW_INTERVALS);
    let ends_pause = |beat: &&LeadBeat| f64::from(beat.interval_s) >= alarmed_pause_s;
    if let Some(after_pause) = latest.clone().find(ends_pause) {
        let since_pause = latest.take_while(|beat| !ends_pause(beat));
        match mean(since_pause.map(|beat| beat.interval_s)) {
            Some(mean_s) if (60.0 / mean_s).round() < bar => rate_bpm = 60.0 / mean_s,
            _ => return Condition::FALSE,
        }
        onset_s = after_pause.time_s;
    }
    // The shown rate does not count the wait for the next beat, and may still be above the limit.
    let slow_shown_bpm = shown_bpm.filter(|shown_bpm| shown_bpm.round() < bar);
    extreme(
        Some(onset_s),
        slow_shown_bpm.unwrap_or(rate_bpm),
        limit,
        None,
    )
}

pub fn tachycardia(
    lead: Option<&Lead>,
    witnesses: &Witnesses<'_>,
    limit: f32,
    shown_bpm: Option<f32>,
    is_active: bool,
) -> Condition {
    let bar = limit * if is_active { 1.0 - HYSTERESIS } else { 1.0 };
    let is_hurried = |lead: &&Lead| {
        lead.is_attached()
            && lead
                .beats
                .back()
                .is_some_and(|last| 60.0 / last.interval_s > HURRIED_SHARE * bar)
    };
    if !is_active
        && lead.is_some_and(|lead| !lead.quality.is_noisy)
        && !witnesses.leads.iter().any(|lead| is_hurried(&lead))
    {
        return Condition::FALSE;
    }
    let rate = |lead: &Lead| latest_rate(lead, FAST_INTERVALS);
    let count = |lead: &Lead, test: fn(&LeadBeat) -> bool| {
        lead.beats
            .iter()
            .rev()
            .take(FAST_INTERVALS)
            .filter(|beat| test(beat))
            .count()
    };
    let least_good = if is_active {
        FAST_INTERVALS.div_ceil(2)
    } else {
        FAST_INTERVALS - 1
    };
    let credible = witnesses.leads.iter().filter(|lead| {
        lead.is_attached() && !lead.is_learning() && count(lead, |beat| beat.is_good) >= least_good
    });
    let rated = credible.filter_map(|lead| Some((lead, rate(lead)?)));
    let Some((fastest, (onset_s, rate_bpm))) = rated.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else {
        let is_plain = lead.is_some_and(is_sound);
        return if is_plain {
            Condition::FALSE
        } else {
            by_pulse(witnesses, limit, |rate_bpm| rate_bpm.round() > bar)
        };
    };
    let is_slower = |other_bpm: f32| other_bpm < REFUTING_SHARE * rate_bpm;
    let is_plain = |lead: &&Lead| lead.quality.poor_beats() == 0 && is_sound(lead);
    let by_lead = witnesses
        .leads
        .iter()
        .filter(is_plain)
        .filter_map(rate)
        .any(|(_, own_bpm)| is_slower(own_bpm));
    let pulse_bpm = witnesses.pulses.rate_bpm().map(|(_, rate_bpm)| rate_bpm);
    // A fast heart may give a pulse with only every other beat, so the pulse refutes only odd beats.
    let is_odd = 2 * count(fastest, |beat| beat.normal.is_alike()) <= FAST_INTERVALS;
    let is_refuted = pulse_bpm.map_or(by_lead, |pulse_bpm| {
        is_slower(pulse_bpm) && (by_lead || is_odd)
    });
    // The screen must bear the alarm out.
    let told_bpm = shown_bpm.unwrap_or(rate_bpm);
    if rate_bpm.min(told_bpm).round() <= bar || is_refuted {
        Condition::FALSE
    } else {
        extreme(Some(onset_s), told_bpm, limit, None)
    }
}
