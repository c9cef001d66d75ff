//! Apneas and hypopneas, announced while they last.

use serde::Serialize;

use super::finder::Breath;
use super::trace::Trace;
use crate::analysis::logbook::{Cause, Logbook};
use crate::analysis::settings::ApneaRule;
use crate::dsp::QuietSpan;
use crate::signal::{Event, EventKind, Log, Priority};

/// A breath is known only once it turns, so the gap rule waits this long past its limit.
const CONFIRMATION_S: f64 = 0.9;
/// What is left of the baseline in an apnea, and in a hypopnea.
const APNEA_SHARE: f32 = 0.25;
const HYPOPNEA_SHARE: f32 = 0.5;
const HYPOPNEA_S: f64 = 10.0;
/// Half of a window that damps the machine's probing and the heartbeat's ripple in a pause.
const AIRFLOW_REACH_S: f64 = 0.16;
/// The baseline follows the size of breaths with this time constant.
const BASELINE_S: f64 = 100.0;

/// Coughs or drift can hide a pause from the airflow rule. This long past the limit with no
/// breath, it is an apnea all the same.
const BACKSTOP_S: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Span {
    pub start_s: f64,
    pub end_s: f64,
}

impl Span {
    pub fn duration_s(self) -> f64 {
        self.end_s - self.start_s
    }
}

/// The pauses that are over.
#[derive(Clone, Debug, Default)]
pub struct Scored {
    pub apneas: Log<Span>,
    pub hypopneas: Log<Span>,
}

/// Watches one unbroken stretch of signal.
#[derive(Clone, Debug)]
pub struct Pauses {
    rule: ApneaRule,
    limit_s: f64,
    least_swing: f32,
    /// The last breath, or the start of the stretch.
    breath_s: f64,
    breaths: u32,
    baseline: Option<f32>,
    still: QuietSpan,
    still_since_s: f64,
    shallow: QuietSpan,
    hypopnea: Option<Span>,
    pub apnea_since_s: Option<f64>,
}

impl Pauses {
    pub const fn new(rule: ApneaRule, limit_s: f64, least_swing: f32, start_s: f64) -> Self {
        Self {
            rule,
            limit_s,
            least_swing,
            breath_s: start_s,
            breaths: 0,
            baseline: None,
            still: QuietSpan::new(start_s),
            still_since_s: start_s,
            shallow: QuietSpan::new(start_s),
            hypopnea: None,
            apnea_since_s: None,
        }
    }

    pub fn on_breath(&mut self, breath: &Breath, trace: &Trace, now_s: f64, scored: &mut Scored, book: &mut Logbook) {
        let gap_s = breath.time_s - self.breath_s;
        match (self.rule, self.apnea_since_s) {
            (ApneaRule::Gap, _) if gap_s > self.limit_s => {
                self.announce(self.breath_s, now_s, book);
                self.end_apnea(breath.time_s, now_s, scored, book);
            }
            (ApneaRule::Gap, Some(_)) => self.withdraw(now_s, book),
            (ApneaRule::Airflow, Some(since_s)) if breath.time_s < since_s + self.limit_s / 2.0 => {}
            // A breath too small to leave the band is part of the apnea.
            (ApneaRule::Airflow, Some(since_s))
                if now_s - self.still_since_s < self.limit_s || self.baseline.is_none() =>
            {
                self.end_apnea(trace.time_s(breath.onset).max(since_s + self.limit_s), now_s, scored, book);
                (self.still, self.shallow) = (QuietSpan::new(now_s), QuietSpan::new(now_s));
            }
            _ => {}
        }
        self.breaths += 1;
        if self.apnea_since_s.is_none() {
            let weight = (gap_s.min(self.limit_s) / BASELINE_S).max(1.0 / f64::from(self.breaths)) as f32;
            let baseline = self.baseline.unwrap_or(breath.swing);
            self.baseline = Some(baseline + weight * (breath.swing - baseline));
        }
        self.breath_s = breath.time_s;
    }

    pub fn on_point(&mut self, trace: &Trace, now_s: f64, scored: &mut Scored, book: &mut Logbook) {
        let Some(baseline) = self.baseline.filter(|_| self.rule == ApneaRule::Airflow) else {
            if now_s - self.breath_s > self.limit_s + CONFIRMATION_S {
                self.announce(self.breath_s, now_s, book);
            }
            return;
        };
        // Fast breathing needs a shorter window, or it would be smoothed into a pause.
        let reach = trace.points_in(AIRFLOW_REACH_S.min((now_s - self.breath_s).max(0.0) / 6.0));
        let middle = trace.len().saturating_sub(trace.points_in(AIRFLOW_REACH_S) + 1);
        let (time_s, level) = (trace.time_s(middle), trace.smoothed(middle, reach));
        self.still_since_s = self.still.push(time_s, level, (APNEA_SHARE * baseline).max(self.least_swing / 3.0));
        if time_s - self.still_since_s >= self.limit_s {
            self.announce(self.still_since_s, now_s, book);
        } else if now_s - self.breath_s > self.limit_s + BACKSTOP_S {
            self.announce(self.breath_s, now_s, book);
        }
        let since_s = self.shallow.push(time_s, level, HYPOPNEA_SHARE * baseline);
        if time_s - since_s >= HYPOPNEA_S {
            self.hypopnea.get_or_insert(Span { start_s: since_s, end_s: time_s }).end_s = time_s;
        } else if self.hypopnea.is_some() {
            self.end_hypopnea(now_s, scored, book);
            self.shallow = QuietSpan::new(time_s);
        }
    }

    /// The signal stops here, and with it whatever was under way.
    pub fn finish(&mut self, end_s: f64, scored: &mut Scored, book: &mut Logbook) {
        if self.rule == ApneaRule::Gap && end_s - self.breath_s > self.limit_s {
            self.announce(self.breath_s, end_s, book);
        }
        self.end_apnea(end_s, end_s, scored, book);
        self.end_hypopnea(end_s, scored, book);
    }

    fn describe(&self, duration_s: f64) -> String {
        let missing = if self.rule == ApneaRule::Gap { "breath" } else { "airflow" };
        format!("Apnea, no {missing} for {duration_s:.0} s")
    }

    fn announce(&mut self, since_s: f64, now_s: f64, book: &mut Logbook) {
        if self.apnea_since_s.is_none() {
            self.apnea_since_s = Some(since_s);
            book.raise(
                Cause::Apnea,
                since_s,
                Event::new(now_s, EventKind::Apnea, Priority::High, &self.describe(self.limit_s)),
            );
        }
    }

    fn end_apnea(&mut self, end_s: f64, now_s: f64, scored: &mut Scored, book: &mut Logbook) {
        let Some(start_s) = self.apnea_since_s.take() else { return };
        scored.apneas.push(Span { start_s, end_s });
        book.reword(now_s, EventKind::Apnea, self.describe(end_s - start_s));
        book.clear(
            Cause::Apnea,
            end_s,
            Event::info(now_s, EventKind::ApneaEnded, &format!("Apnea ended after {:.0} s", end_s - start_s)),
        );
    }

    fn withdraw(&mut self, now_s: f64, book: &mut Logbook) {
        self.apnea_since_s = None;
        book.withdraw(Cause::Apnea, now_s, "Apnea alarm withdrawn: a slow breath had peaked within the limit");
    }

    fn end_hypopnea(&mut self, now_s: f64, scored: &mut Scored, book: &mut Logbook) {
        let holds_apnea = |span: &Span| {
            self.apnea_since_s.is_some() || scored.apneas.last().is_some_and(|apnea| apnea.end_s > span.start_s)
        };
        if let Some(span) = self.hypopnea.take().filter(|span| !holds_apnea(span)) {
            scored.hypopneas.push(span);
            book.log(Event::info(
                now_s,
                EventKind::Hypopnea,
                &format!("Hypopnea, airflow halved for {:.0} s", span.duration_s()),
            ));
        }
    }
}
