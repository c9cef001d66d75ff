//! What the trees are shown: one lead's last seconds, beside another lead's and the pulse's.
//!
//! They must be trained again after any change here or in what it measures.

use super::waveform::{SHORT_WINDOW_S, WINDOW_S, Waveform, WindowMeasures, Windows};
use crate::analysis::detectors::heart::lead::{Lead, LeadBeat};
use crate::analysis::detectors::model_file::named_features;
use crate::analysis::detectors::pulse::{PulseWave, Pulses};
use crate::dsp::{mean, range};

/// Stands for a measure that cannot be taken. It lies below every real one.
pub const MISSING: f32 = -9.0;
/// Ventricular tachycardia is this many beats.
const RUN_BEATS: usize = 5;
/// The pulse is judged over this long, and over the long window.
const PULSE_WINDOW_S: f64 = 2.5;

/// A wave with a smaller share of good pulses says nothing.
const LEAST_PULSE_QUALITY: f32 = 0.4;

/// A lead whose normal beat is blunter than this may have been in a ventricular rhythm all along.
const BLUNT_STEEPNESS: f32 = 0.075;
/// Intervals under this may be a run's, with room for its first and for a missed beat.
const HURRIED_S: f32 = 0.66;
/// A wave that swings by less than this share of the normal beat is flat.
const FLAT_SHARE: f32 = 0.04;
/// With no beat for this long, only the wave can tell.
const BEATLESS_S: f64 = 1.5;

named_features! {
    /// Of a lead's last five beats. A ratio is to its normal beat. The model's file keeps these names:
    /// a likeness is the correlation with that beat, and a twinness that with the beat before.
    pub struct RunMeasures {
        pause_s, odd_beats, interval_s, interval_spread, interval_ratio, likeness, best_likeness, outline_twinness, twinness,
        size_ratio, steepness_ratio, steepness, contrast, lead_quality, wave_size_ratio,
    }
}

named_features! {
    /// Of the run's extremes, and of the beats before it.
    pub struct HistoryMeasures {
        longest_interval_s, size_spread, most_steepness_ratio, least_outline_twinness, likeness_of_3, likeness_of_10,
        outline_twinness_of_10, interval_of_10_s, poor_beats, normal_steepness,
    }
}

named_features! {
    /// How clean and how restless the trace is, beside its own size.
    pub struct TraceMeasures { hiss, least_short_swing, least_swing, wander, stuck_share }
}

named_features! {
    /// Of the best pulse wave. Heights and intervals are shares of its usual ones.
    pub struct PulseMeasures {
        quality, recent_good_share, good_share, least_height, most_height, pause, interval, interval_spread, interval_over_beats, unrest,
    }
}

/// What is known of one lead.
struct LeadMeasures<'a> {
    lead: &'a Lead,
    run: RunMeasures,
    history: HistoryMeasures,
    trace: TraceMeasures,
    windows: Windows,
}

/// How many measures of the lead itself are shown, and how many of another.
const OWN_MEASURES: usize =
    RunMeasures::COUNT + HistoryMeasures::COUNT + TraceMeasures::COUNT + 2 * WindowMeasures::COUNT;
const OTHER_MEASURES: usize = RunMeasures::COUNT + TraceMeasures::COUNT + WindowMeasures::COUNT + 1;

/// In the order of [`row`].
pub fn names() -> Vec<String> {
    [
        &RunMeasures::names("beats.run")[..],
        &HistoryMeasures::names("beats.history"),
        &TraceMeasures::names("wave.trace"),
        &WindowMeasures::names("wave.short"),
        &WindowMeasures::names("wave.long"),
        &RunMeasures::names("other.beats.run"),
        &TraceMeasures::names("other.wave.trace"),
        &WindowMeasures::names("other.wave.short"),
        &["other.beats.agreement".into()],
        &PulseMeasures::names("pulse"),
    ]
    .concat()
}

fn row(
    own: &LeadMeasures<'_>,
    other: Option<&LeadMeasures<'_>>,
    pulse: Option<PulseMeasures>,
) -> Vec<f32> {
    let mut row = Vec::with_capacity(OWN_MEASURES + OTHER_MEASURES + PulseMeasures::COUNT);
    row.extend(own.run.values());
    row.extend(own.history.values());
    row.extend(own.trace.values());
    row.extend(own.windows.short.values());
    row.extend(own.windows.long.values());
    match other {
        Some(other) => {
            row.extend(other.run.values());
            row.extend(other.trace.values());
            row.extend(other.windows.short.values());
            row.push(agreement(own.lead, other.lead));
        }
        None => row.extend([MISSING; OTHER_MEASURES]),
    }
    row.extend(pulse.map_or([MISSING; PulseMeasures::COUNT], PulseMeasures::values));
    for value in row.iter_mut().filter(|value| !value.is_finite()) {
        *value = MISSING;
    }
    row
}

/// Whether the leads show anything but ordinary or slow beats. If not, the trees are not asked.
pub(super) fn is_suspect(leads: &[Lead]) -> bool {
    let mut is_any_plain = false;
    let mut is_any_unclear = false;
    for lead in leads.iter().filter(|lead| lead.is_attached()) {
        let mut odd = 0;
        let mut poor = 0;
        let mut fast = 0;
        for beat in lead.beats.iter().rev().take(RUN_BEATS) {
            odd += usize::from(!beat.normal.is_alike() || !beat.is_good);
            poor += usize::from(!beat.is_good);
            fast += usize::from(beat.interval_s < HURRIED_S);
        }
        let is_beatless = lead.beats.is_empty() || lead.pause_s() >= BEATLESS_S;
        let is_blunt = lead
            .beats
            .back()
            .is_some_and(|last| last.steepness < BLUNT_STEEPNESS);
        if !is_beatless
            && ((odd >= 3 && fast >= 3) || (is_blunt && fast >= 4))
            && (poor < 3 || !is_any_plain)
        {
            return true;
        }
        is_any_plain |= !is_beatless && odd <= 1;
        is_any_unclear |= is_beatless || poor >= 2 || odd >= 4;
    }
    is_any_unclear && !is_any_plain
}

/// One row for each attached lead that is not flat, and has been seen for long enough.
pub(super) fn rows(leads: &[Lead], pulses: &Pulses, now_s: f64) -> Vec<Vec<f32>> {
    let measured: Vec<LeadMeasures<'_>> = leads
        .iter()
        .filter(|lead| lead.is_attached())
        .filter_map(measures)
        .collect();
    let best_pulse = pulses
        .running()
        .map(|(_, wave)| wave)
        .filter(|wave| wave.quality > LEAST_PULSE_QUALITY)
        .max_by(|a, b| pulse_merit(a, now_s).total_cmp(&pulse_merit(b, now_s)));
    let row_of = |own: &LeadMeasures<'_>| {
        let others = measured
            .iter()
            .filter(|other| other.lead.kind != own.lead.kind);
        let other = others.min_by_key(|other| other.lead.quality.poor_beats());
        row(
            own,
            other,
            best_pulse.map(|wave| pulse_measures(wave, own.lead, now_s)),
        )
    };
    measured.iter().map(row_of).collect()
}

fn measures(lead: &Lead) -> Option<LeadMeasures<'_>> {
    // A flat line has nothing to judge, and its last beats are stale.
    let is_alive = |wave: &Waveform| {
        lead.pause_s() < BEATLESS_S || wave.swings(SHORT_WINDOW_S, FLAT_SHARE * lead.normal_size())
    };
    let wave = Waveform::of(lead.front()).filter(is_alive)?;
    let latest: Vec<&LeadBeat> = lead.beats.iter().rev().take(2 * RUN_BEATS).collect();
    let run = |count: usize| latest[..count.min(latest.len())].iter().copied();
    let mean_of =
        |count: usize, pick: fn(&LeadBeat) -> f32| mean(run(count).map(pick)).unwrap_or(f32::NAN);
    let range_of = |count: usize, pick: fn(&LeadBeat) -> f32| {
        range(run(count).map(pick)).unwrap_or((f32::NAN, f32::NAN))
    };
    let normal = lead.templates.normal();
    let normal_size = normal.map_or(f32::NAN, |normal| normal.size);
    let (shortest_s, longest_s) = range_of(RUN_BEATS - 1, |beat| beat.interval_s);
    let (smallest, largest) = range_of(RUN_BEATS, |beat| beat.normal.size_ratio);
    let (_, best_likeness) = range_of(RUN_BEATS, |beat| beat.normal.correlation);
    let (_, most_steepness_ratio) = range_of(RUN_BEATS, |beat| beat.normal.steepness_ratio);
    let (least_outline_twinness, _) = range_of(RUN_BEATS - 1, |beat| beat.last_outline_correlation);
    let short_size = wave.size(SHORT_WINDOW_S);
    let long_size = wave.size(WINDOW_S);
    Some(LeadMeasures {
        lead,
        run: RunMeasures {
            pause_s: lead.pause_s().min(10.0) as f32,
            odd_beats: lead.odd_run.min(20) as f32,
            interval_s: mean_of(RUN_BEATS - 1, |beat| beat.interval_s),
            interval_spread: longest_s / shortest_s,
            interval_ratio: mean_of(RUN_BEATS - 1, |beat| beat.normal.interval_ratio),
            likeness: mean_of(RUN_BEATS, |beat| beat.normal.correlation),
            best_likeness,
            outline_twinness: mean_of(RUN_BEATS - 1, |beat| beat.last_outline_correlation),
            twinness: mean_of(RUN_BEATS - 1, |beat| beat.last_correlation),
            size_ratio: mean_of(RUN_BEATS, |beat| beat.normal.size_ratio),
            steepness_ratio: mean_of(RUN_BEATS, |beat| beat.normal.steepness_ratio),
            steepness: mean_of(RUN_BEATS, |beat| beat.steepness),
            contrast: mean_of(RUN_BEATS, |beat| beat.contrast.min(30.0)),
            lead_quality: lead.quality.good_share,
            wave_size_ratio: short_size / normal_size,
        },
        history: HistoryMeasures {
            longest_interval_s: longest_s,
            size_spread: largest / smallest,
            most_steepness_ratio,
            least_outline_twinness,
            likeness_of_3: mean_of(3, |beat| beat.normal.correlation),
            likeness_of_10: mean_of(2 * RUN_BEATS, |beat| beat.normal.correlation),
            outline_twinness_of_10: mean_of(2 * RUN_BEATS, |beat| beat.last_outline_correlation),
            interval_of_10_s: mean_of(2 * RUN_BEATS, |beat| beat.interval_s),
            poor_beats: lead.quality.poor_beats() as f32,
            normal_steepness: normal.map_or(f32::NAN, |normal| normal.steepness),
        },
        trace: TraceMeasures {
            hiss: wave.hiss / long_size,
            least_short_swing: wave.least_swing(SHORT_WINDOW_S) / short_size,
            least_swing: wave.least_swing(WINDOW_S) / long_size,
            wander: wave.wander / long_size,
            stuck_share: wave.stuck_share,
        },
        windows: wave.measures(),
    })
}

/// The share of a lead's last beats that the other has too.
fn agreement(lead: &Lead, other: &Lead) -> f32 {
    const ACROSS_LEADS_S: f64 = 0.1;
    let is_shared = |beat: &&LeadBeat| {
        other
            .beats
            .iter()
            .any(|twin| (twin.time_s - beat.time_s).abs() < ACROSS_LEADS_S)
    };
    lead.beats
        .iter()
        .rev()
        .take(RUN_BEATS)
        .filter(is_shared)
        .count() as f32
        / RUN_BEATS as f32
}

/// How far a wave can be trusted, by its past and its present.
fn pulse_merit(wave: &PulseWave, now_s: f64) -> f32 {
    let good = wave
        .recent
        .iter()
        .filter(|pulse| pulse.is_good && now_s - pulse.time_s < WINDOW_S)
        .count();
    wave.quality + 0.1 * good.min(4) as f32
}

fn pulse_measures(wave: &PulseWave, lead: &Lead, now_s: f64) -> PulseMeasures {
    let within = |duration_s: f64| {
        wave.recent
            .iter()
            .filter(move |pulse| now_s - pulse.time_s < duration_s)
    };
    let good_share = |duration_s| {
        within(duration_s).filter(|pulse| pulse.is_good).count() as f32
            / within(duration_s).count().max(1) as f32
    };
    let usual_height = wave.long_term_height.unwrap_or(f32::NAN);
    let usual_s = wave.usual_interval_s.unwrap_or(f32::NAN);
    let (least_height, most_height) =
        range(within(PULSE_WINDOW_S).map(|pulse| pulse.height / usual_height)).unwrap_or_default();
    let times_s: Vec<f64> = wave
        .recent
        .iter()
        .rev()
        .take(4)
        .map(|pulse| pulse.time_s)
        .collect();
    let intervals_s = times_s.windows(2).map(|pair| (pair[0] - pair[1]) as f32);
    let (shortest_s, longest_s) = range(intervals_s.clone()).unwrap_or((f32::NAN, f32::NAN));
    let pulse_s = mean(intervals_s).unwrap_or(f32::NAN);
    let beat_s = mean(
        lead.beats
            .iter()
            .rev()
            .take(RUN_BEATS - 1)
            .map(|beat| beat.interval_s),
    )
    .unwrap_or(f32::NAN);
    PulseMeasures {
        quality: wave.quality,
        recent_good_share: good_share(PULSE_WINDOW_S),
        good_share: good_share(WINDOW_S + 1.0),
        least_height,
        most_height,
        pause: times_s.first().map_or(f32::NAN, |time_s| {
            (now_s - time_s).min(10.0) as f32 / usual_s
        }),
        interval: pulse_s / usual_s,
        interval_spread: longest_s / shortest_s,
        interval_over_beats: pulse_s / beat_s,
        unrest: (pulse_s / usual_s - 1.0).abs()
            + (longest_s / shortest_s - 1.0)
            + (1.0 - least_height).abs(),
    }
}
