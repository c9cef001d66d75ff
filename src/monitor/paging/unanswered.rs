//! High alarms that nobody has answered: when to page each again, and when to call someone else. It is told the time.

use std::collections::BTreeMap;

use super::page::{AlarmKey, Page};
use super::plan::PagingSettings;
use crate::signal::Priority;

/// One that has left the banner may return within this long, and is then as unanswered as it was.
const MEMORY_S: f64 = 600.0;

struct Wait {
    since_s: f64,
    paged_s: f64,
    seen_s: f64,
    is_escalated: bool,
}

/// A page that is due.
pub struct Repeat {
    pub page: Page,
    /// Whether it goes to the escalation command, and not the usual one.
    pub is_escalation: bool,
}

#[derive(Default)]
pub struct Unanswered {
    waits: BTreeMap<AlarmKey, Wait>,
    now_s: f64,
}

impl Unanswered {
    /// The alarm has just been paged for a change of its own.
    pub fn note_paged(&mut self, key: &AlarmKey) {
        if let Some(wait) = self.waits.get_mut(key) {
            wait.paged_s = self.now_s;
        }
    }

    /// `open` has a page for each alarm as it stands now.
    pub fn due(&mut self, open: &[Page], settings: &PagingSettings, now_s: f64) -> Vec<Repeat> {
        self.now_s = now_s;
        let mut due = Vec::new();
        for page in open.iter().filter(|page| page.priority == Priority::High) {
            if page.is_answered() {
                self.waits.remove(&page.key);
                continue;
            }
            let first = Wait {
                since_s: now_s,
                paged_s: now_s,
                seen_s: now_s,
                is_escalated: false,
            };
            let wait = self.waits.entry(page.key.clone()).or_insert(first);
            wait.seen_s = now_s;
            if !page.is_active() {
                continue;
            }
            let unanswered_s = now_s - wait.since_s;
            let mut repeat = |is_escalation| {
                due.push(Repeat {
                    page: page.repeated(unanswered_s),
                    is_escalation,
                });
            };
            let is_repeat_due = now_s - wait.paged_s >= settings.repeat_seconds;
            if is_repeat_due {
                wait.paged_s = now_s;
                repeat(false);
            }
            if unanswered_s >= settings.escalate_seconds && (is_repeat_due || !wait.is_escalated) {
                wait.is_escalated = true;
                repeat(true);
            }
        }
        self.waits.retain(|_, wait| now_s - wait.seen_s < MEMORY_S);
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{Alarm, AlarmChange, Change, Clock, EventKind};

    /// When the pager and the escalation command run in ten minutes of an alarm that `change` alters at each second.
    fn pages(change: impl Fn(u32, &mut Alarm)) -> [Vec<u32>; 2] {
        let mut unanswered = Unanswered::default();
        let mut times = [Vec::new(), Vec::new()];
        for second in 0..=600 {
            let mut alarm = Alarm::new(EventKind::Hypoxia, 0.0, "Hypoxia");
            change(second, &mut alarm);
            let page = Page::of_bed(
                "bed4",
                Clock::default(),
                &AlarmChange {
                    time_s: 0.0,
                    change: Change::Raised,
                    alarm,
                },
            );
            for repeat in unanswered.due(&[page], &PagingSettings::default(), second.into()) {
                assert_eq!(repeat.page.notice.change, Change::Reminder);
                times[usize::from(repeat.is_escalation)].push(second);
            }
        }
        times
    }

    #[test]
    fn a_high_alarm_is_repeated_and_then_escalated_until_it_is_answered() {
        assert_eq!(
            pages(|_, _| {}),
            [vec![120, 240, 360, 480, 600], vec![300, 360, 480, 600]]
        );
        assert_eq!(
            pages(|second, alarm| alarm.silenced = second > 250),
            [vec![120, 240], vec![]]
        );
        assert_eq!(
            pages(|_, alarm| alarm.priority = Priority::Medium),
            [[0; 0]; 2]
        );
    }

    #[test]
    fn one_that_has_stopped_wakes_nobody_until_it_returns() {
        let stopped =
            |second, alarm: &mut Alarm| alarm.end_s = (100..500).contains(&second).then_some(100.0);
        assert_eq!(pages(stopped), [[500], [500]]);
    }
}
