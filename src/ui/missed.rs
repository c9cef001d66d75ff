//! What happened while a viewer's link was down.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::theme::{FAINT, PLAIN, of_priority};
use crate::analysis::Status;
use crate::signal::{Event, EventKind, Priority};

/// A list with nothing in it that needs a person closes by itself after this long.
const QUIET_SHOWN_S: f64 = 10.0;
/// The border, the heading and the hint.
const OTHER_LINES: u16 = 4;
/// The border and its spaces, the time and the mark.
const OTHER_COLUMNS: u16 = 17;
const WIDEST_TEXT: u16 = 70;

/// In the monitor's time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Missed {
    pub since_s: f64,
    pub until_s: f64,
}

fn needs_person(event: &Event) -> bool {
    event.priority > Priority::Info || matches!(event.kind, EventKind::Stay | EventKind::Mark)
}

impl Missed {
    fn events(self, status: &Status) -> impl Iterator<Item = &Event> {
        let is_missed = move |event: &&Event| (self.since_s..=self.until_s).contains(&event.time_s);
        status.events.iter().filter(is_missed)
    }

    pub fn has_been_shown_enough(self, status: &Status) -> bool {
        status.now_s - self.until_s > QUIET_SHOWN_S && !self.events(status).any(needs_person)
    }

    /// Where not all fit, the most urgent stay.
    pub fn lines(self, status: &Status, area: Rect) -> Vec<Line<'static>> {
        let mut events = Vec::from_iter(self.events(status));
        let alarms = events.iter().filter(|own| own.priority > Priority::Info);
        let heading = format!(
            "{} since {}",
            if alarms.count() > 0 {
                "Alarms"
            } else {
                "No new alarm"
            },
            status.clock.label(self.since_s)
        );
        let room = usize::from(area.height.saturating_sub(OTHER_LINES));
        let hint = match events.len().saturating_sub(room) {
            0 => "Esc closes".into(),
            more => format!("{more} more in view 3; Esc closes"),
        };
        events.sort_by_key(|event| std::cmp::Reverse((event.priority, needs_person(event))));
        events.truncate(room);
        events.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let width = area.width.saturating_sub(OTHER_COLUMNS).min(WIDEST_TEXT);
        let entry = |event: &Event| {
            let text = super::draw::fitted(&event.text, width.into());
            let words = format!(" {:<3} {text}", event.priority.mark());
            Line::from(vec![
                Span::styled(status.clock.label(event.time_s), FAINT),
                Span::styled(words, of_priority(event.priority)),
            ])
        };
        let mut lines = vec![Line::styled(heading, PLAIN)];
        lines.extend(events.into_iter().map(entry));
        lines.push(Line::styled(hint, FAINT));
        lines
    }
}
