//! Logs the apneas and hypoxic episodes that were scored and raised no alarm.

use crate::analysis::detectors::{Breathing, Oxygen};
use crate::analysis::vocabulary::Logbook;
use crate::signal::{Event, EventKind, Span};

/// Entries of the log can be out of order by up to this much.
const LOG_DISORDER_S: f64 = 60.0;

/// How many of each have been looked at.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScoredEvents {
    apneas: usize,
    dips: usize,
}

impl ScoredEvents {
    /// The log must have been committed, so that the alarms' entries are in it.
    pub fn log(
        &mut self,
        breathing: Option<&Breathing>,
        oxygen: Option<&Oxygen>,
        book: &mut Logbook,
    ) {
        let Self { apneas, dips } = *self;
        for &apnea in breathing
            .iter()
            .flat_map(|breathing| breathing.apneas().iter_from(apneas))
        {
            self.apneas += 1;
            log_unless_alarmed(
                EventKind::Apnea,
                apnea,
                &format!("Apnea for {:.0} s", apnea.duration_s()),
                book,
            );
        }
        for dip in oxygen.iter().flat_map(|oxygen| oxygen.finished_dips(dips)) {
            self.dips += 1;
            let text = format!(
                "Hypoxia for {:.0} s, SpO2 down to {:.0} %",
                dip.span.duration_s(),
                dip.nadir_pct.round()
            );
            log_unless_alarmed(EventKind::Hypoxia, dip.span, &text, book);
        }
    }
}

fn log_unless_alarmed(kind: EventKind, span: Span, text: &str, book: &mut Logbook) {
    let mut recent = book
        .events
        .iter()
        .rev()
        .take_while(|event| event.time_s > span.start_s - LOG_DISORDER_S);
    let has_entry = recent.any(|event| event.kind == kind && event.time_s > span.start_s);
    drop(recent);
    if !has_entry {
        book.log(Event::info(span.end_s, kind, text));
    }
}
