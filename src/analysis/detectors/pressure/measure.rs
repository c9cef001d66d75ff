//! Puts the methods' findings together into a reading.

use std::sync::Arc;

use super::excerpt::Excerpt;
use super::korotkoff::Sounds;
use super::reading::{CuffPlot, PressureReading, Pressures};
use super::{density, korotkoff, oscillometry};
use crate::analysis::vocabulary::{BpMethod, CuffRange, PressureSettings};
use crate::dsp::{median, smooth};

/// Faster deflation reads systolic low and diastolic high.
const FASTEST_DEFLATION_MMHG_PER_S: f32 = 5.0;
/// A fall faster than this is the valve opening at the end.
const DUMP_MMHG_PER_S: f32 = 15.0;
/// That happens within this long of the release.
const DUMP_S: f64 = 4.0;
/// Half of the window that takes the pulses out of the cuff pressure.
const RAMP_REACH_S: f64 = 0.5;
/// Two methods that differ by more than this disagree.
const DISAGREEMENT_MMHG: f32 = 15.0;
/// A narrower pulse pressure is a misreading.
const LEAST_PULSE_PRESSURE_MMHG: f32 = 10.0;
/// A sound within this many beats of either end may not be the first or the last.
const EDGE_BEATS: f64 = 1.5;
/// With fewer beats, one more or less moves the reading a long way.
const GOOD_BEATS: usize = 8;
/// Every reading keeps its plot. Each point is the highest of its stretch, so no sound is lost.
const PLOT_POINTS: usize = 160;

pub fn from_sound(sound: &Excerpt, settings: &PressureSettings) -> Result<PressureReading, String> {
    let ramp = settings.range.map(|range| {
        let count = sound.values.len() as f32;
        sound.with(
            (0..sound.values.len())
                .map(|n| range.start_mmhg + (range.end_mmhg - range.start_mmhg) * n as f32 / count)
                .collect(),
        )
    });
    let reading = by_auscultation(sound, ramp.as_ref(), settings)?;
    Ok(grade(PressureReading {
        cuff_range: settings.range.map(CuffRange::origin),
        ..reading
    }))
}

pub fn with_cuff(
    cuff: &Excerpt,
    sound: Option<&Excerpt>,
    settings: &PressureSettings,
) -> Result<PressureReading, String> {
    let ramp = deflation(cuff);
    let time_s = cuff.end_s() - cuff.step_s;
    let oscillometric = by_oscillometry(&cuff.cut(ramp.start_s, ramp.end_s()), &ramp);
    let auscultatory = sound.map(|sound| {
        by_auscultation(
            &sound.cut(ramp.start_s, ramp.end_s()),
            Some(&ramp),
            settings,
        )
    });
    let reading = match (auscultatory, oscillometric) {
        (None, oscillometric) => oscillometric?,
        (Some(Err(no_sounds)), Err(no_pulses)) => return Err(format!("{no_sounds}; {no_pulses}")),
        (Some(Err(why)), Ok(mut only)) | (Some(Ok(mut only)), Err(why)) => {
            only.warnings
                .push(format!("only one method gave a reading: {why}"));
            only
        }
        (Some(Ok(mut auscultatory)), Ok(oscillometric)) => {
            let differs = |pick: fn(&Pressures) -> Option<f32>| {
                pick(&auscultatory.pressures)
                    .zip(pick(&oscillometric.pressures))
                    .is_some_and(|(a, b)| (a - b).abs() > DISAGREEMENT_MMHG)
            };
            let disagree = differs(|pressures| pressures.systolic_mmhg)
                || differs(|pressures| pressures.diastolic_mmhg);
            if disagree {
                auscultatory.warnings.push(format!(
                    "the methods disagree: oscillometry gives {}; measure again",
                    oscillometric.pressures.describe().unwrap_or_default()
                ));
            }
            PressureReading {
                oscillometry: Some(oscillometric.pressures),
                methods_disagree: Some(disagree),
                ..auscultatory
            }
        }
    };
    Ok(grade(PressureReading { time_s, ..reading }))
}

/// The cuff pressure without its pulses, from its top to the opening of the valve.
fn deflation(cuff: &Excerpt) -> Excerpt {
    let reach = cuff.samples_in(RAMP_REACH_S).max(1);
    let ramp = cuff.with(smooth(&smooth(&cuff.values, reach), reach));
    let top = (0..ramp.values.len())
        .max_by(|&a, &b| ramp.values[a].total_cmp(&ramp.values[b]))
        .unwrap_or(0);
    let is_dumping = |position: usize| {
        (ramp.values[position.saturating_sub(1)] - ramp.values[position]) / cuff.step_s as f32
            > DUMP_MMHG_PER_S
    };
    let last_seconds = ramp
        .values
        .len()
        .saturating_sub(cuff.samples_in(DUMP_S))
        .max(top)..ramp.values.len();
    let end = last_seconds
        .into_iter()
        .find(|&position| is_dumping(position));
    ramp.cut(
        ramp.time_s(top),
        end.map_or(ramp.end_s(), |end| ramp.time_s(end)),
    )
}

fn by_auscultation(
    sound: &Excerpt,
    ramp: Option<&Excerpt>,
    settings: &PressureSettings,
) -> Result<PressureReading, String> {
    let envelope = korotkoff::envelope(sound);
    let (
        method,
        Sounds {
            times_s,
            ends_s,
            is_steady,
        },
    ) = match settings.method {
        BpMethod::Beats => ("beats", korotkoff::find(&envelope)?),
        // Density finds a densest stretch in anything, so it runs only where there are sounds.
        BpMethod::Density => (
            "density",
            korotkoff::find(&envelope).and_then(|_| density::find(sound, &settings.density))?,
        ),
    };
    let mut reading = describe(method, &envelope, &times_s, ends_s, ramp)?;
    if !is_steady {
        reading
            .warnings
            .push("the sounds are irregular or have a gap".into());
    }
    let edge_s = reading
        .pulse_bpm
        .map_or(0.0, |pulse| EDGE_BEATS * 60.0 / f64::from(pulse));
    if ends_s[0] - sound.start_s < edge_s {
        reading.warnings.push(
            "the sounds begin at once, so systolic may be higher: inflate the cuff further".into(),
        );
    }
    if sound.end_s() - ends_s[1] < edge_s {
        reading.warnings.push(
            "the sounds last to the end, so diastolic may be lower: deflate the cuff further"
                .into(),
        );
    }
    Ok(PressureReading {
        time_s: sound.end_s(),
        first_sound_s: Some(ends_s[0]),
        last_sound_s: Some(ends_s[1]),
        sound_times_s: times_s,
        ..reading
    })
}

fn by_oscillometry(cuff: &Excerpt, ramp: &Excerpt) -> Result<PressureReading, String> {
    let found = oscillometry::find(cuff, ramp)?;
    let mut reading = describe(
        "oscillometry",
        &found.envelope,
        &found.times_s,
        [found.systolic_s, found.diastolic_s],
        Some(ramp),
    )?;
    reading.pressures = Pressures::new(
        [found.systolic_s, found.mean_s, found.diastolic_s].map(|time_s| ramp.at(time_s)),
    );
    Ok(reading)
}

fn describe(
    method: &'static str,
    envelope: &Excerpt,
    times_s: &[f64],
    ends_s: [f64; 2],
    ramp: Option<&Excerpt>,
) -> Result<PressureReading, String> {
    let place = |time_s: f64| ramp.map_or(time_s as f32, |ramp| ramp.at(time_s));
    // Scaled to the beats, so that a pump or a knock does not flatten them.
    let top = times_s
        .iter()
        .map(|&time_s| envelope.at(time_s))
        .fold(f32::MIN_POSITIVE, f32::max);
    let group = envelope.values.len().div_ceil(PLOT_POINTS).max(1);
    let points = envelope
        .values
        .chunks(group)
        .enumerate()
        .map(|(n, values)| {
            (
                place(envelope.time_s(n * group)),
                (values.iter().copied().fold(0.0, f32::max) / top).min(1.0),
            )
        });
    let plot = CuffPlot {
        is_by_pressure: ramp.is_some(),
        of_sound: method != "oscillometry",
        envelope: points.collect(),
        beats: times_s.iter().map(|&time_s| place(time_s)).collect(),
        ends: ends_s.map(|time_s| {
            if ramp.is_some() {
                place(time_s).round()
            } else {
                place(time_s)
            }
        }),
    };
    let [systolic, diastolic] = ends_s.map(place);
    let pulse_bpm = median(times_s.windows(2).map(|pair| (pair[1] - pair[0]) as f32))
        .map(|interval_s| (60.0 / interval_s).round());
    let mut reading = PressureReading {
        method,
        pulse_bpm,
        plot: Arc::new(plot),
        ..PressureReading::default()
    };
    if ramp.is_none() {
        reading.warnings.push("the cuff pressure is unknown: give --cuff-range START:END, a cuff signal, or a file name like NAME_150_60.wav".into());
        return Ok(reading);
    }
    if systolic - diastolic < LEAST_PULSE_PRESSURE_MMHG {
        return Err(format!(
            "the beats span only {:.0} mmHg",
            systolic - diastolic
        ));
    }
    let speed = (systolic - diastolic) / (ends_s[1] - ends_s[0]) as f32;
    if speed > FASTEST_DEFLATION_MMHG_PER_S {
        reading.warnings.push(format!(
            "deflation at {speed:.1} mmHg/s is too fast; aim for 2 to 3"
        ));
    }
    // The heart spends about a third of each beat in systole.
    let pressures = Pressures::new([
        systolic,
        diastolic + (systolic - diastolic) / 3.0,
        diastolic,
    ]);
    Ok(PressureReading {
        pressures,
        deflation_mmhg_per_s: Some(speed),
        ..reading
    })
}

fn grade(reading: PressureReading) -> PressureReading {
    let doubts = reading.warnings.len() - usize::from(!reading.plot.is_by_pressure)
        + usize::from(reading.plot.beats.len() < GOOD_BEATS);
    let quality = match doubts {
        _ if reading.methods_disagree == Some(true) => "poor",
        0 => "good",
        1 => "fair",
        _ => "poor",
    };
    PressureReading {
        quality: Some(quality),
        ..reading
    }
}
