//! One thing in the ECG that a reader may want to see.

use crate::analysis::vocabulary::Beat;
use crate::signal::{BeatClass, EventKind, Span, duration_words};

/// One unbroken stretch of a rhythm alarm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RhythmAlarm {
    pub id: usize,
    pub kind: EventKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    Single,
    Couplet,
    Run,
    Bigeminy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FindingKind {
    Alarm(EventKind),
    Pause,
    AtrialFibrillation,
    Ventricular(Grouping),
    Supraventricular(Grouping),
    Slowest,
    Fastest,
}

impl FindingKind {
    /// Each kind with its name, the most serious first.
    #[rustfmt::skip]
    const NAMED: [(Self, &str); 18] = [
        (Self::Alarm(EventKind::VentricularFibrillation), "Ventricular fibrillation"),
        (Self::Alarm(EventKind::Asystole), "Asystole"),
        (Self::Alarm(EventKind::NoPulse), "No pulse"),
        (Self::Alarm(EventKind::VentricularTachycardia), "Ventricular tachycardia"),
        (Self::Ventricular(Grouping::Run), "Ventricular run"),
        (Self::Pause, "Pause"),
        (Self::AtrialFibrillation, "Atrial fibrillation"),
        (Self::Supraventricular(Grouping::Run), "Supraventricular run"),
        (Self::Alarm(EventKind::Bradycardia), "Extreme bradycardia"),
        (Self::Alarm(EventKind::Tachycardia), "Extreme tachycardia"),
        (Self::Slowest, "Lowest rate"),
        (Self::Fastest, "Highest rate"),
        (Self::Ventricular(Grouping::Couplet), "Ventricular couplet"),
        (Self::Ventricular(Grouping::Bigeminy), "Ventricular bigeminy"),
        (Self::Ventricular(Grouping::Single), "Single ventricular beat"),
        (Self::Supraventricular(Grouping::Couplet), "Supraventricular couplet"),
        (Self::Supraventricular(Grouping::Bigeminy), "Supraventricular bigeminy"),
        (Self::Supraventricular(Grouping::Single), "Single supraventricular beat"),
    ];

    /// The most serious first.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::NAMED.into_iter().map(|(kind, _)| kind)
    }

    pub fn name(self) -> &'static str {
        let named = Self::NAMED.into_iter().find(|&(kind, _)| kind == self);
        named.map_or("Alarm", |(_, name)| name)
    }

    pub(super) const fn ectopic(class: BeatClass, grouping: Grouping) -> Self {
        match class {
            BeatClass::Ventricular => Self::Ventricular(grouping),
            _ => Self::Supraventricular(grouping),
        }
    }

    pub const fn grouping(self) -> Option<Grouping> {
        match self {
            Self::Ventricular(grouping) | Self::Supraventricular(grouping) => Some(grouping),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Finding {
    pub kind: FindingKind,
    /// Where it is made of beats, from the first to the last.
    pub span: Span,
    /// How many ectopic beats it has.
    pub beats: usize,
    pub bpm: Option<f64>,
}

impl Finding {
    pub(super) const fn new(kind: FindingKind, span: Span) -> Self {
        Self {
            kind,
            span,
            beats: 0,
            bpm: None,
        }
    }

    /// The pause that a beat ends.
    pub(super) fn pause_before(beat: &Beat, interval_s: f32) -> Self {
        let span = Span::new(beat.time_s - f64::from(interval_s), beat.time_s);
        Self::new(FindingKind::Pause, span)
    }

    /// The moment that stands for it.
    pub const fn time_s(&self) -> f64 {
        match self.kind {
            FindingKind::Pause | FindingKind::Slowest | FindingKind::Fastest => {
                self.span.middle_s()
            }
            _ => self.span.start_s,
        }
    }

    pub fn is_tachycardia(&self) -> bool {
        const TACHYCARDIA_BPM: f64 = 100.0;
        self.bpm.is_some_and(|bpm| bpm >= TACHYCARDIA_BPM)
    }

    /// Higher for the worse of two of one kind: the longer, and then the faster.
    pub fn severity(&self) -> f64 {
        /// No rate reaches this, so one more beat always counts for more.
        const BPM_PER_BEAT: f64 = 1000.0;
        match self.kind.grouping() {
            Some(_) => self.beats as f64 + self.bpm.unwrap_or(0.0) / BPM_PER_BEAT,
            None => self.span.duration_s(),
        }
    }

    /// `4 beats at 152 a minute`. It is empty for a single beat.
    pub fn measure(&self) -> String {
        let seconds = self.span.duration_s();
        let rate = self.bpm.map(|bpm| format!("{bpm:.0} a minute"));
        let at_rate = rate.as_ref().map(|rate| format!(" at {rate}"));
        let at_rate = at_rate.unwrap_or_default();
        match (self.kind, self.kind.grouping()) {
            (FindingKind::Pause, _) => format!("{seconds:.2} s"),
            (FindingKind::Slowest | FindingKind::Fastest, _) => rate.unwrap_or_default(),
            (_, Some(Grouping::Single)) => String::new(),
            (_, Some(Grouping::Couplet | Grouping::Run)) => {
                format!("{} beats{at_rate}", self.beats)
            }
            (_, Some(Grouping::Bigeminy)) => format!("{} ectopic beats", self.beats),
            (_, None) => format!("{}{at_rate}", duration_words(seconds)),
        }
    }

    /// `Ventricular run, 4 beats at 152 a minute`.
    pub fn words(&self) -> String {
        match self.measure() {
            measure if measure.is_empty() => self.kind.name().into(),
            measure => format!("{}, {measure}", self.kind.name()),
        }
    }

    /// The worst, and of equals the first.
    pub fn worst<'a>(findings: impl Iterator<Item = &'a Self>) -> Option<&'a Self> {
        findings.min_by(|a, b| b.severity().total_cmp(&a.severity()))
    }
}
