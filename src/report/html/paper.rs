//! A strip's wave on ECG paper. Its units are millimetres, so that a print can be measured with a ruler.

use std::fmt::Write;

use crate::analysis::{Strip, StripWave};
use crate::signal::BeatClass;

const MM_PER_S: f64 = 25.0;
/// The usual gain first. The others are for a wave that would be taller than the paper.
const GAINS_MM_PER_MV: [f32; 3] = [10.0, 5.0, 2.5];
const TALLEST_MM: f32 = 30.0;
/// The height of a wave that has no scale.
const UNSCALED_MM: f32 = 15.0;
const LARGE_SQUARE_MM: f32 = 5.0;
/// Room at the left for the pulse of 1 mV that shows the gain.
const LEAD_IN_MM: f64 = 10.0;

fn grid(class: &str, width_mm: u32, height_mm: u32, step_mm: usize) -> String {
    let upright = (0..=width_mm)
        .step_by(step_mm)
        .map(|x| format!("M{x} 0V{height_mm}"));
    let level = (0..=height_mm)
        .step_by(step_mm)
        .map(|y| format!("M0 {y}H{width_mm}"));
    format!(
        r#"<path class="{class}" d="{}"/>"#,
        String::from_iter(upright.chain(level))
    )
}

/// `has_letters` marks the beats that are not normal.
pub fn draw(strip: &Strip, wave: &StripWave, has_letters: bool) -> String {
    let (from_s, to_s) = strip.span_s();
    let (low, high) = wave.range();
    let fitting = GAINS_MM_PER_MV
        .into_iter()
        .find(|gain| gain * (high - low) <= TALLEST_MM);
    let gain = if wave.kind.is_in_millivolts() {
        fitting
    } else {
        None
    };
    let mm_per_unit = gain.unwrap_or(UNSCALED_MM / (high - low));
    // A large square is left free above, for the letters, and half a one below.
    let height_mm =
        ((mm_per_unit * (high - low) / LARGE_SQUARE_MM + 1.5).ceil() * LARGE_SQUARE_MM).max(20.0);
    let x = |time_s: f64| LEAD_IN_MM + MM_PER_S * (time_s - from_s);
    let y = |value: f32| height_mm - LARGE_SQUARE_MM / 2.0 - mm_per_unit * (value - low);
    let width_mm = x(to_s).round() as u32;

    let mut trace = String::new();
    let mut label = format!("{}, {MM_PER_S} mm/s", wave.kind.label());
    if let Some(gain) = gain {
        let _ = write!(
            trace,
            "M1 {}h1.5v-{gain}h5v{gain}h1.5",
            height_mm - LARGE_SQUARE_MM
        );
        let _ = write!(label, ", {gain} mm/mV");
    }
    let mut is_begun = false;
    for (time_s, value, is_joined) in wave.points().filter(|&(time_s, ..)| time_s >= from_s) {
        let command = if is_joined && is_begun { 'L' } else { 'M' };
        let _ = write!(trace, "{command}{:.1} {:.1}", x(time_s), y(value));
        is_begun = true;
    }
    let mut letters = String::new();
    for &(time_s, class) in &strip.beats {
        if has_letters && class != BeatClass::Normal {
            let _ = write!(
                letters,
                r#"<text x="{:.1}" y="4">{}</text>"#,
                x(time_s),
                class.letter()
            );
        }
    }
    let squares = grid("small", width_mm, height_mm as u32, 1)
        + &grid(
            "large",
            width_mm,
            height_mm as u32,
            LARGE_SQUARE_MM as usize,
        );
    format!(
        r#"<p class="lead">{label}</p><svg class="paper" style="width:{width_mm}mm" viewBox="0 0 {width_mm} {height_mm}" role="img">{squares}<path class="trace" d="{trace}"/><path class="alarm" d="M{:.1} 0V{height_mm}"/>{letters}</svg>"#,
        x(strip.raised_s)
    )
}
