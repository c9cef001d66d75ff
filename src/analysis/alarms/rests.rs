//! The times within alarms in which their condition had stopped, or was not measured.
//! A record has only the first start and the last end.

use crate::signal::{Alarm, Log, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Rest {
    alarm_id: usize,
    span: Span,
    /// The list is in this order.
    noted_s: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rests(Log<Rest>);

impl Rests {
    pub(super) fn add(&mut self, alarm_id: usize, span: Span, noted_s: f64) {
        self.0.push(Rest {
            alarm_id,
            span,
            noted_s,
        });
    }

    pub(super) fn forget_before(&mut self, time_s: f64) {
        self.0.forget(|rest| rest.noted_s < time_s);
    }

    /// The times in which an alarm's condition held. The last of one that has not ended goes on to `now_s`.
    pub fn stretches_of(&self, alarm: &Alarm, now_s: f64) -> Vec<Span> {
        let end_s = alarm.end_s.unwrap_or(now_s);
        let mut stretches = Vec::new();
        let mut start_s = alarm.start_s;
        let later = self.0.after(|rest| rest.noted_s < alarm.start_s);
        for rest in later.filter(|rest| rest.alarm_id == alarm.id) {
            stretches.push(Span {
                start_s,
                end_s: rest.span.start_s,
            });
            start_s = rest.span.end_s;
        }
        stretches.push(Span { start_s, end_s });
        // A return that was withdrawn ends before it starts.
        stretches.retain(|stretch| stretch.start_s <= stretch.end_s);
        stretches
    }
}
