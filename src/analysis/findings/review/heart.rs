//! A technician's edits to the beats and the rhythms.

use serde::{Deserialize, Serialize};

use super::beat_edits;
use super::beat_times::BeatTimes;
use crate::analysis::detectors::heart::FibrillationTime;
use crate::analysis::findings::heart::{HeartLists, RhythmAlarm, beats_in};
use crate::analysis::vocabulary::{ASYSTOLE_S, Beat};
use crate::signal::{BeatClass, EventKind, Span, Spans};

/// The ends of an alarm or an episode are known to about this.
const EDGE_SLACK_S: f64 = 1.0;
/// A later version may begin or end a rejected episode this much outside it, and such a rest is no episode.
const LEAST_REST_S: f64 = 10.0;
const LEAST_RUN_BEATS: usize = 3;

/// Each names times, and never a beat's or a template's number. Reviews store these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "change", rename_all = "snake_case")]
pub enum HeartEdit {
    /// Also adds the beats that are not there.
    ClassBeats {
        times_ms: BeatTimes,
        class: BeatClass,
    },
    DeleteBeats {
        times_ms: BeatTimes,
    },
    Noise {
        span: Span,
    },
    Readable {
        span: Span,
    },
    AddFibrillation {
        span: Span,
    },
    RejectFibrillation {
        span: Span,
    },
    /// One stretch of an alarm, and not its other returns.
    RejectAlarm {
        kind: EventKind,
        span: Span,
    },
}

impl HeartEdit {
    /// Where it begins.
    pub fn time_s(&self) -> Option<f64> {
        match self {
            Self::ClassBeats { times_ms, .. } | Self::DeleteBeats { times_ms } => {
                times_ms.iter_s().next()
            }
            _ => self.span().map(|span| span.start_s),
        }
    }

    pub(super) const fn span(&self) -> Option<Span> {
        match *self {
            Self::ClassBeats { .. } | Self::DeleteBeats { .. } => None,
            Self::Noise { span }
            | Self::Readable { span }
            | Self::AddFibrillation { span }
            | Self::RejectFibrillation { span }
            | Self::RejectAlarm { span, .. } => Some(span),
        }
    }
}

/// The heart's lists while the edits are applied one by one.
pub struct EditedHeart<'a> {
    automatic: &'a HeartLists,
    /// With those in noise, which a later edit may bring back.
    beats: Vec<Beat>,
    fibrillation: Spans,
    alarms: Vec<RhythmAlarm>,
    pub noise: Spans,
    pub added_fibrillation: Spans,
}

impl<'a> EditedHeart<'a> {
    pub fn new(automatic: &'a HeartLists) -> Self {
        Self {
            automatic,
            beats: automatic.status.beats.to_vec(),
            fibrillation: automatic.status.fibrillation.episodes.clone(),
            alarms: automatic.alarms.clone(),
            noise: Spans::default(),
            added_fibrillation: Spans::default(),
        }
    }

    pub fn take(&mut self, edit: &HeartEdit) {
        // Only a part of the recording may have been analysed.
        let whole = self.automatic.whole.widened(1e-3);
        match *edit {
            HeartEdit::ClassBeats {
                ref times_ms,
                class,
            } => {
                let times_s = times_ms.iter_s().filter(|&time_s| whole.contains(time_s));
                beat_edits::set_class(&mut self.beats, times_s, class);
            }
            HeartEdit::DeleteBeats { ref times_ms } => {
                beat_edits::delete(&mut self.beats, times_ms.iter_s());
            }
            HeartEdit::Noise { span } => self.noise.add(span),
            HeartEdit::Readable { span } => {
                // Taking a mark back must not overrule the detector too.
                if self.noise.overlaps(span) {
                    self.noise.remove(span);
                } else {
                    beat_edits::call_readable(&mut self.beats, span);
                }
            }
            HeartEdit::AddFibrillation { span } => {
                if let Some(span) = span.within(whole) {
                    self.add_fibrillation(span);
                }
            }
            HeartEdit::RejectFibrillation { span } => self.reject_fibrillation(span),
            HeartEdit::RejectAlarm { kind, span } => self.reject_stretch(kind, span),
        }
    }

    /// Rejects an alarm with all its returns.
    pub fn reject_alarm(&mut self, id: usize) {
        let stretches = Vec::from_iter(self.alarms.extract_if(.., |alarm| alarm.id == id));
        for stretch in stretches {
            let episodes = self.fibrillation.iter().copied();
            let alarmed = Vec::from_iter(episodes.filter(|own| own.overlaps(stretch.span)));
            if stretch.kind == EventKind::AtrialFibrillation {
                alarmed
                    .into_iter()
                    .for_each(|span| self.reject_fibrillation(span));
            }
        }
    }

    fn reject_stretch(&mut self, kind: EventKind, span: Span) {
        let distance_s = |alarm: &RhythmAlarm| (alarm.span.start_s - span.start_s).abs();
        let touching = self.alarms.iter().enumerate().filter(|(_, alarm)| {
            alarm.kind == kind
                && alarm
                    .span
                    .widened(EDGE_SLACK_S)
                    .overlaps(span.widened(1e-3))
        });
        let nearest = touching.min_by(|a, b| distance_s(a.1).total_cmp(&distance_s(b.1)));
        if let Some((position, _)) = nearest {
            self.alarms.remove(position);
        }
    }

    fn add_fibrillation(&mut self, span: Span) {
        self.fibrillation.add(span);
        self.added_fibrillation.add(span);
        self.class_for_rhythm(span, true);
    }

    fn reject_fibrillation(&mut self, span: Span) {
        self.fibrillation.remove(span);
        let is_rest =
            |own: &Span| own.duration_s() < LEAST_REST_S && own.widened(1e-3).overlaps(span);
        let episodes = self.fibrillation.iter().copied();
        self.fibrillation = episodes.filter(|own| !is_rest(own)).collect();
        self.added_fibrillation.remove(span);
        self.class_for_rhythm(span, false);
    }

    fn class_for_rhythm(&mut self, span: Span, is_fibrillating: bool) {
        if self.automatic.status.is_classed {
            let within = self
                .beats
                .iter_mut()
                .filter(|beat| span.contains(beat.time_s));
            within.for_each(|beat| beat.class_for_rhythm(is_fibrillating));
        }
    }

    /// Whether the edits have taken away what an alarm sounded for.
    fn is_refuted(&self, alarm: &RhythmAlarm, episodes: &Spans) -> bool {
        let automatic = &self.automatic.status;
        let span = alarm.span;
        let found = automatic.beats.after(|beat| beat.time_s < span.start_s);
        let found = Vec::from_iter(found.take_while(|beat| beat.time_s < span.end_s).copied());
        let edited = beats_in(&self.beats, span);
        let has_run = |beats: &[Beat]| {
            let is_ventricular = |beat: &Beat| beat.class == BeatClass::Ventricular;
            beats
                .windows(LEAST_RUN_BEATS)
                .any(|row| row.iter().all(is_ventricular))
        };
        match alarm.kind {
            EventKind::AtrialFibrillation => {
                automatic.fibrillation.episodes.overlaps(span) && !episodes.overlaps(span)
            }
            // Deleting beats refutes nothing, since a flutter has none.
            EventKind::VentricularTachycardia => {
                edited.len() >= found.len() && has_run(&found) && !has_run(edited)
            }
            EventKind::Asystole => {
                let times_s = edited.iter().map(|beat| beat.time_s);
                let edges_s = Vec::from_iter(
                    [span.start_s]
                        .into_iter()
                        .chain(times_s)
                        .chain([span.end_s]),
                );
                edited.len() > found.len()
                    && edges_s
                        .array_windows()
                        .all(|[one, next]| next - one < ASYSTOLE_S)
            }
            _ => false,
        }
    }

    /// The lists without what lies in the `unread` time.
    pub fn finish(&self, unread: &Spans) -> HeartLists {
        let is_seen = |span: &Span| {
            unread.at(span.middle_s()).is_none()
                || span.duration_s() - unread.overlap_s(*span) > 2.0 * EDGE_SLACK_S
        };
        let beats = beat_edits::outside(&self.beats, unread);
        let episodes: Spans = self.fibrillation.iter().copied().filter(is_seen).collect();
        let stands =
            |alarm: &RhythmAlarm| is_seen(&alarm.span) && !self.is_refuted(alarm, &episodes);
        let mut lists = self.automatic.clone();
        lists.alarms = self.alarms.iter().copied().filter(stands).collect();
        lists.status.is_classed |= beats.iter().any(|beat| beat.class != BeatClass::Normal);
        lists.status.fibrillation = fibrillation_time(episodes, &beats);
        lists.status.beats = beats.as_slice().into();
        lists
    }
}

fn fibrillation_time(episodes: Spans, beats: &[Beat]) -> FibrillationTime {
    let mut judged_s = 0.0;
    let mut total_s = 0.0;
    for beat in beats {
        let interval_s = f64::from(beat.interval_s().unwrap_or(0.0));
        judged_s += interval_s;
        if episodes.at(beat.time_s - interval_s / 2.0).is_some() {
            total_s += interval_s;
        }
    }
    FibrillationTime {
        episodes,
        is_under_way: false,
        judged_s,
        total_s,
    }
}
