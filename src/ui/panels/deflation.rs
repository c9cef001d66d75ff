//! A deflation while it goes on: its pace, and the sounds so far.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::Frame;
use crate::analysis::{DEFLATION_SHOWN_S, Deflation, Pace, PressureStatus, RIGHT_PACE_MMHG_PER_S};
use crate::signal::{Priority, Vital, count_of};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::theme::{CUFF, FAINT, PLAIN, STRONG, of_priority};

/// The left end of the level's bar.
const QUIETEST_DB: f32 = -80.0;
const LEVEL_CELLS: u16 = 20;

/// The envelope's top is at least this many times its noise, so that noise alone stays low.
const LEAST_TOP_TO_NOISE: f32 = 8.0;

fn pace_words(pace: Pace, cuff: &str, is_live: bool) -> (String, Style) {
    let (slowest, fastest) = RIGHT_PACE_MMHG_PER_S.into_inner();
    let aim = format!("aim for {slowest} to {fastest}");
    let wrong = of_priority(Priority::Medium);
    match pace {
        Pace::Unknown if !is_live => (format!("{cuff}The pace is not known"), FAINT),
        Pace::Unknown => (
            format!("{cuff}Let the cuff down by {slowest} to {fastest} mmHg a second"),
            PLAIN,
        ),
        Pace::Pumping => (format!("{cuff}Inflating"), PLAIN),
        Pace::Guide { mmhg } => (format!("The gauge should now read {mmhg:.0} mmHg"), STRONG),
        Pace::Falling { mmhg_per_s } => {
            let shown = (10.0 * mmhg_per_s).round() / 10.0;
            let (verdict, style) = if shown > fastest {
                (format!("too fast, {aim}"), wrong)
            } else if shown < slowest {
                (format!("too slow, {aim}"), wrong)
            } else {
                ("the right pace".into(), STRONG)
            };
            (format!("{cuff}Falling {shown:.1} mmHg/s: {verdict}"), style)
        }
    }
}

pub fn draw_level(frame: &mut Frame<'_>, row: Rect, level_db: f32) {
    let share = (1.0 - level_db / QUIETEST_DB).clamp(0.0, 1.0);
    let filled = (share * f32::from(LEVEL_CELLS)).round() as usize;
    let rest = frame.text(row, "Sound ", PLAIN);
    let rest = frame.text(rest, &"█".repeat(filled), CUFF);
    let rest = frame.text(rest, &"░".repeat(usize::from(LEVEL_CELLS) - filled), FAINT);
    let words = match level_db {
        ..=QUIETEST_DB => " silent: check the microphone".into(),
        // A board's counts have no full scale to go by.
        0.0.. => String::new(),
        _ => format!(" {level_db:.0} dB"),
    };
    frame.text(rest, &words, PLAIN);
}

fn row(area: Rect, number: u16) -> Rect {
    area.rows().nth(number.into()).unwrap_or_default()
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, pressure: &PressureStatus, deflation: &Deflation) {
    let now_s = frame.status.now_s;
    let title = format!(
        "Measuring for {:.0} s",
        (now_s - deflation.since_s).max(0.0)
    );
    let is_live = frame.snapshot.replay().is_none();
    let hint = if pressure.is_marked && is_live {
        "c marks the end"
    } else {
        ""
    };
    let inner = frame.boxed(area, &title, CUFF.add_modifier(Modifier::BOLD), hint);
    let cuff =
        frame.status.vitals[Vital::CuffPressure].map(|mmhg| format!("Cuff {mmhg:.0} mmHg.  "));
    let (words, style) = pace_words(deflation.pace, &cuff.unwrap_or_default(), is_live);
    frame.text(row(inner, 0), &words, style);
    let (Some(envelope), Some(level_db)) = (&deflation.envelope, pressure.level_db) else {
        frame.text(
            row(inner, 1),
            "No sound comes, so the reading is from the cuff's pulses",
            FAINT,
        );
        return;
    };
    draw_level(frame, row(inner, 1), level_db);
    if inner.height <= 4 || inner.width == 0 {
        return;
    }
    let body = Rect {
        y: inner.y + 3,
        height: inner.height - 4,
        ..inner
    };
    let noise = crate::dsp::median(envelope.values.iter().copied()).unwrap_or(0.0);
    let least_top = (LEAST_TOP_TO_NOISE * noise).max(f32::MIN_POSITIVE);
    let heights = deflation.sounds_s.iter().map(|&time_s| envelope.at(time_s));
    let top = heights.fold(least_top, f32::max);
    let mut canvas = Canvas::new(body, frame.state.glyphs, (0.0, 1.0));
    let last_column = (canvas.width() - 1) as f64;
    let column = |time_s: f64| {
        (((time_s - envelope.start_s) / DEFLATION_SHOWN_S).clamp(0.0, 1.0) * last_column) as usize
    };
    let point = |position: usize| {
        (
            column(envelope.time_s(position)) as i64,
            (envelope.values[position] / top).min(1.0),
        )
    };
    for position in 1..envelope.values.len() {
        canvas.line(point(position - 1), point(position));
    }
    canvas.paint(CUFF, frame.buffer);
    for &time_s in &deflation.sounds_s {
        frame.put(canvas.cell_x(column(time_s)), body.y - 1, '▾', STRONG);
    }
    let sounds = count_of(deflation.sounds_s.len(), "sound");
    frame.text(
        row(inner, inner.height - 1),
        &format!("▾ {sounds} in the last {DEFLATION_SHOWN_S} s"),
        FAINT,
    );
}
