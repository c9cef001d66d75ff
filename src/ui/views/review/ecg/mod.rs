//! The whole ECG, page by page, with each beat's class above it.

mod keys;
mod line;

use ratatui::layout::{Constraint, Layout, Margin, Rect};

use super::page::{PageView, class_style, shown_leads};
use crate::review::DeskView;
use crate::signal::{Clock, Span, count_of};
use crate::ui::draw::Draw;
use crate::ui::panels::Frame;
use crate::ui::review_state::{COLUMN_TIMES_S, Sheet};
use crate::ui::theme::{FAINT, PLAIN, STRONG};

pub const PAGE: PageView = PageView {
    name: "ECG",
    draw,
    press: |key, state, _| keys::press(key, state),
    hints: keys::hints,
    help: keys::HELP,
};

/// A lead should have 30 mm of paper. With cells twice as high as wide, that is this many rows times the seconds in a column.
const LEAD_ROW_SECONDS: f64 = 0.6;
/// Leads are paged before each gets less than this share of that.
const LEAST_LEAD_SHARE: f64 = 0.25;
/// As on the printed full disclosure of a Holter.
const LONGEST_LINE_S: f64 = 60.0;
/// A note is shown while the cursor is this near.
const NOTE_REACH_S: f64 = 1.0;

fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    let [about, lines_area] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let columns = f64::from(lines_area.width.saturating_sub(line::LABEL_WIDTH + 1)).max(1.0);
    let lines_s =
        COLUMN_TIMES_S.map(|column_s| (columns * column_s).round().clamp(1.0, LONGEST_LINE_S));
    let line_s = lines_s[frame.state.review.zoom];
    // On a wide screen the last zooms are the same.
    frame.state.review.zoom = lines_s.partition_point(|&own_s| own_s < line_s);
    let column_s = line_s / columns;
    let lead_rows = (LEAD_ROW_SECONDS / column_s).max(1.0);
    let height = f64::from(lines_area.height);
    let room = (height - 1.0) / (LEAST_LEAD_SHARE * lead_rows).max(1.0);
    let leads = shown_leads(desk, &frame.state.review, room as usize);
    let line_rows = 1.0 + lead_rows * leads.len() as f64;
    let most_lines = lines_area.height / (1 + leads.len() as u16);
    let lines = ((height / line_rows + 0.3) as u16).min(most_lines).max(1);

    let unplaced = Sheet {
        start_s: 0.0,
        line_s,
        lines,
        cursor_s: desk.cursor_s,
    };
    let stop = desk.search.number_at(&desk.standing, desk.cursor_s);
    let finding = stop.and(desk.search.finding_at(&desk.standing, desk.cursor_s));
    let wanted = finding.map_or(Span::around(desk.cursor_s, 0.0), |own| own.span);
    let recording = Span::new(frame.snapshot.whole().first_s, frame.snapshot.end_s());
    let sheet = unplaced.placed(frame.state.review.sheet, wanted, recording);
    frame.state.review.sheet = Some(sheet);

    let rows = lines_area.height / lines;
    for number in 0..lines {
        let own_area = Rect {
            y: lines_area.y + number * rows,
            height: rows,
            ..lines_area
        };
        line::draw(frame, own_area, desk, sheet.line(number), leads);
    }
    let mut about = about.inner(Margin::new(1, 0));
    if leads.len() < desk.ecg.leads.len() {
        about = frame.text_right(about, "  l more leads", FAINT);
    }
    match desk.marked_s {
        Some(marked_s) => draw_calipers(frame, about, desk, marked_s),
        None => draw_cursor(frame, about, desk, stop),
    }
}

/// To a hundredth of a second.
fn fine_label(clock: Clock, time_s: f64) -> String {
    let hundredths = (100.0 * (time_s + clock.zero_of_day_s()) + 1e-4).rem_euclid(100.0) as u32;
    format!("{}.{hundredths:02}", clock.label(time_s))
}

fn draw_calipers(frame: &mut Frame<'_>, row: Rect, desk: &DeskView, marked_s: f64) {
    let span = Span::new(marked_s.min(desk.cursor_s), marked_s.max(desk.cursor_s));
    let seconds = span.duration_s();
    let rest = frame.text(row, "Calipers  ", PLAIN);
    let length = match seconds {
        ..10.0 => format!("{:.0} ms", 1000.0 * seconds),
        _ => format!("{seconds:.1} s"),
    };
    let rest = frame.text(rest, &length, STRONG);
    let beats = desk.standing.beats_in(span.widened(1e-3));
    let remark = match beats {
        [first, .., last] => {
            let bpm = 60.0 * (beats.len() - 1) as f64 / (last.time_s - first.time_s);
            format!("  {} at {bpm:.0} a minute", count_of(beats.len(), "beat"))
        }
        _ if seconds == 0.0 => "  Move the cursor to the other end".into(),
        _ => String::new(),
    };
    frame.text(rest, &remark, PLAIN);
}

/// `stop` is its number among what is stepped through.
fn draw_cursor(frame: &mut Frame<'_>, row: Rect, desk: &DeskView, stop: Option<usize>) {
    let standing = &desk.standing;
    let cursor_s = desk.cursor_s;
    let count = desk.search.stops_s(standing).count();
    let place = match stop {
        Some(number) => format!(" {number} of {count}"),
        None if count == 0 => format!(" no {}", desk.search.name()),
        None => format!(" n: next {}", desk.search.name()),
    };
    let mut rest = frame.text(row, &fine_label(frame.status.clock, cursor_s), PLAIN);
    if let Some(beat) = standing.beat_at(cursor_s) {
        rest = frame.text(
            rest,
            &format!("  {}", beat.class.letter()),
            class_style(beat.class),
        );
        let interval = beat
            .read_interval_s()
            .map(|own_s| format!(" {:.0} ms", 1000.0 * own_s));
        rest = frame.text(rest, &interval.unwrap_or_default(), PLAIN);
    }
    let mut notes = standing.reviewed.notes.iter();
    let note = notes.rfind(|note| (note.time_s - cursor_s).abs() < NOTE_REACH_S);
    let what = match desk.search.finding_at(standing, cursor_s) {
        _ if standing.reviewed.summary.noise.at(cursor_s).is_some() => {
            "Noise; r takes the mark back".into()
        }
        _ if standing.reviewed.unread.at(cursor_s).is_some() => "Excluded by the reviewer".into(),
        Some(finding) => finding.words(),
        None => String::new(),
    };
    rest = frame.text(rest, &format!("  {what}"), STRONG);
    rest = frame.text_right(rest, &place, if stop.is_some() { PLAIN } else { FAINT });
    if let Some(note) = note {
        frame.text(rest, &format!(" ▾ {}", note.text), PLAIN);
    }
}
