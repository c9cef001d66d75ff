//! The `beats` method: find each brief sound, then the run of them that keeps a heart's rhythm.

use super::PERIODS_S;
use super::excerpt::Excerpt;
use crate::dsp::{Filter, median, smooth};

const BAND_HZ: (f64, f64) = (50.0, 300.0);
const FRAME_S: f64 = 0.01;
/// Steady noise, the pump included, is the median over this long on each side.
const FLOOR_REACH_S: f64 = 0.6;
/// Stands in for the noise of a recording that has none, as a share of its loudest frame.
const LEAST_FLOOR_SHARE: f32 = 0.002;
/// A sound is this many times the noise, and the loudest for this long on each side.
const LEAST_LOUDNESS: f32 = 3.3;
const SOUND_REACH_S: f64 = 0.15;
/// A sound that stays above half its height for longer is the valve or a rustle.
const LONGEST_SOUND_S: f64 = 0.16;
/// Loudness adds to a sound's worth up to this ratio, so that no knock outweighs the rhythm.
const FULL_LOUDNESS: f32 = 8.0;
/// Each pulse period tried is this much longer than the last.
const PERIOD_STEP: f64 = 1.03;
/// The scatter of intervals in a regular and an irregular pulse, and what each beat then costs.
const RHYTHMS: [(f64, f64); 2] = [(0.11, 0.0), (0.3, 0.8)];
/// What a missed beat costs, and a longer gap, in units of one clear sound's worth of 2.
const MISSED_COST: f64 = 1.3;
const GAP_COST: f64 = 5.0;
const LONGEST_GAP_S: f64 = 10.0;
/// A first or last sound may be this many beats from its neighbour.
const LONE_BEATS: f64 = 2.5;
const LEAST_SOUNDS: usize = 5;
/// The worth of four clear sounds in step. Chance runs in noise fall short of it.
const LEAST_WORTH: f64 = 7.0;

#[derive(Clone, Debug)]
pub struct Sounds {
    pub times_s: Vec<f64>,
    /// The first and the last sound.
    pub ends_s: [f64; 2],
    pub is_steady: bool,
}

/// Loudness in the Korotkoff band, frame by frame.
pub fn envelope(sound: &Excerpt) -> Excerpt {
    let rate_hz = 1.0 / sound.step_s;
    let mut filters = [
        Filter::high_pass(BAND_HZ.0, rate_hz),
        Filter::low_pass(BAND_HZ.1, rate_hz),
    ];
    let offset = sound.values.first().copied().unwrap_or(0.0);
    let mut power = |&value: &f32| {
        filters
            .iter_mut()
            .fold(f64::from(value - offset), |value, filter| filter.run(value))
            .powi(2)
    };
    let frame = sound.samples_in(FRAME_S).max(1);
    let powers: Vec<f32> = sound
        .values
        .chunks_exact(frame)
        .map(|values| (values.iter().map(&mut power).sum::<f64>() / frame as f64) as f32)
        .collect();
    Excerpt {
        start_s: sound.start_s,
        step_s: sound.step_s * frame as f64,
        values: smooth(&powers, 1)
            .into_iter()
            .map(|power| power.max(0.0).sqrt())
            .collect(),
    }
}

/// A brief sound that may be a beat.
struct Candidate {
    time_s: f64,
    worth: f64,
}

/// Candidates that keep one rhythm.
struct Run {
    worth: f64,
    period_s: f64,
    times_s: Vec<f64>,
}

/// The best run that ends in one candidate.
#[derive(Clone, Copy)]
struct Link {
    worth: f64,
    before: Option<usize>,
}

pub fn find(envelope: &Excerpt) -> Result<Sounds, String> {
    let candidates = brief_sounds(envelope);
    let periods_s =
        std::iter::successors(Some(PERIODS_S.0), |period_s| Some(period_s * PERIOD_STEP))
            .take_while(|&period_s| period_s < PERIODS_S.1);
    let runs = periods_s
        .flat_map(|period_s| RHYTHMS.map(|rhythm| best_run(&candidates, period_s, rhythm)));
    match runs.max_by(|a, b| a.worth.total_cmp(&b.worth)) {
        Some(Run {
            worth,
            period_s,
            times_s,
        }) if worth >= LEAST_WORTH && times_s.len() >= LEAST_SOUNDS => {
            let odd = times_s
                .windows(2)
                .map(|pair| (pair[1] - pair[0]) / period_s)
                .filter(|beats| !(0.75..1.3).contains(beats));
            let is_steady = odd.sum::<f64>() < 2.5;
            Ok(Sounds {
                ends_s: [times_s[0], times_s[times_s.len() - 1]],
                times_s,
                is_steady,
            })
        }
        _ if envelope.values.iter().all(|&level| level < 1e-12) => {
            Err("the sound is silent; check the microphone".into())
        }
        _ if candidates.is_empty() => {
            Err("there is only steady noise; check the stethoscope's place over the artery".into())
        }
        _ => Err(format!(
            "fewer than {LEAST_SOUNDS} sounds keep a heart's rhythm; deflate more slowly, and keep the arm still"
        )),
    }
}

pub fn brief_sounds_s(envelope: &Excerpt) -> Vec<f64> {
    brief_sounds(envelope)
        .iter()
        .map(|sound| sound.time_s)
        .collect()
}

fn brief_sounds(envelope: &Excerpt) -> Vec<Candidate> {
    let levels = &envelope.values;
    let least_floor = LEAST_FLOOR_SHARE * levels.iter().copied().fold(1e-12, f32::max);
    let reach = envelope.samples_in(SOUND_REACH_S);
    let floor_reach = envelope.samples_in(FLOOR_REACH_S);
    let sound_at = |position: usize| {
        let level = levels[position];
        let sides = |reach: usize| {
            [
                &levels[position.saturating_sub(reach)..position],
                &levels[position + 1..(position + 1 + reach).min(levels.len())],
            ]
        };
        let [before, after] = sides(reach);
        if before.iter().any(|&other| other >= level) || after.iter().any(|&other| other > level) {
            return None;
        }
        // The louder side counts, so that the edge of the pump's noise is no sound.
        let floor = sides(floor_reach)
            .iter()
            .filter_map(|side| median(side.iter().copied()))
            .fold(least_floor, f32::max);
        let is_loud = |other: &&f32| **other > f32::midpoint(level, floor);
        let width = 1
            + before.iter().rev().take_while(is_loud).count()
            + after.iter().take_while(is_loud).count();
        let is_sound =
            level > LEAST_LOUDNESS * floor && width as f64 * envelope.step_s <= LONGEST_SOUND_S;
        let worth = 2.0 * ((level / floor).min(FULL_LOUDNESS) / LEAST_LOUDNESS * 1.2).ln()
            / (FULL_LOUDNESS / LEAST_LOUDNESS * 1.2).ln();
        is_sound.then(|| Candidate {
            time_s: envelope.time_s(position),
            worth: f64::from(worth),
        })
    };
    (0..levels.len()).filter_map(sound_at).collect()
}

/// The run of sounds that is worth most at this period, by dynamic programming.
fn best_run(sounds: &[Candidate], period_s: f64, (scatter, beat_cost): (f64, f64)) -> Run {
    let cost = |interval_s: f64| {
        let misfit = |beats: f64| {
            0.5 * ((interval_s / period_s - beats) / (scatter * beats.sqrt())).powi(2)
                + (beats - 1.0) * MISSED_COST
        };
        let bridged = if interval_s > 2.0 * period_s {
            GAP_COST
        } else {
            f64::MAX
        };
        beat_cost + misfit(1.0).min(misfit(2.0)).min(misfit(3.0)).min(bridged)
    };
    let mut best: Vec<Link> = Vec::new();
    for (position, sound) in sounds.iter().enumerate() {
        let mut link = Link {
            worth: 0.0,
            before: None,
        };
        for earlier in (0..position).rev() {
            let interval_s = sound.time_s - sounds[earlier].time_s;
            if interval_s >= LONGEST_GAP_S {
                break;
            }
            let worth = best[earlier].worth - cost(interval_s);
            if worth > link.worth {
                link = Link {
                    worth,
                    before: Some(earlier),
                };
            }
        }
        link.worth += sound.worth;
        best.push(link);
    }
    let last = (0..best.len()).max_by(|&a, &b| best[a].worth.total_cmp(&best[b].worth));
    let mut times_s: Vec<f64> = std::iter::successors(last, |&position| best[position].before)
        .map(|position| sounds[position].time_s)
        .collect();
    for _ in 0..2 {
        // A lone sound beyond a gap may be anything that fell in step by chance.
        times_s.reverse();
        while matches!(times_s[..], [.., before, end] if (end - before).abs() > LONE_BEATS * period_s)
        {
            times_s.pop();
        }
    }
    times_s.reverse();
    Run {
        worth: last.map_or(0.0, |last| best[last].worth),
        period_s,
        times_s,
    }
}
