//! Rhythm alarms against the episodes that the labels show.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Scores, add, share};
use crate::analysis::Summary;
use crate::databases::{Episode, Labels};
use crate::signal::EventKind::{
    self, Asystole, AtrialFibrillation, Bradycardia, Tachycardia, VentricularFibrillation,
    VentricularTachycardia,
};
use crate::signal::Span;

/// An alarm must sound this soon after the definition is met, which is 10 s into a fibrillation or an asystole.
const DEADLINE_S: f64 = 6.0;
/// An alarm belongs to an episode from this long before it to this long after it.
const EARLY_S: f64 = 2.0;
const LATE_S: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RhythmTally {
    pub hours: f64,
    pub episodes: usize,
    /// By any alarm that sends a person running for the same reason, and by the alarm of its own name.
    pub caught: usize,
    pub caught_by_name: usize,
    pub false_alarms: usize,
}

impl RhythmTally {
    pub fn false_per_hour(self) -> Option<f64> {
        (self.hours > 0.0).then(|| self.false_alarms as f64 / self.hours)
    }
}

impl std::ops::AddAssign for RhythmTally {
    fn add_assign(&mut self, other: Self) {
        self.hours += other.hours;
        self.episodes += other.episodes;
        self.caught += other.caught;
        self.caught_by_name += other.caught_by_name;
        self.false_alarms += other.false_alarms;
    }
}

impl Serialize for RhythmTally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("hours", &self.hours)?;
        map.serialize_entry("episodes", &self.episodes)?;
        map.serialize_entry("caught", &self.caught)?;
        map.serialize_entry("caught_by_name", &self.caught_by_name)?;
        map.serialize_entry("sensitivity", &share(self.caught, self.episodes))?;
        map.serialize_entry("false_alarms", &self.false_alarms)?;
        map.serialize_entry("false_per_hour", &self.false_per_hour())?;
        map.end()
    }
}

/// The alarms that are right for a rhythm.
pub const fn alarms_for(rhythm: EventKind) -> &'static [EventKind] {
    match rhythm {
        VentricularFibrillation | VentricularTachycardia => {
            &[VentricularFibrillation, VentricularTachycardia]
        }
        Tachycardia => &[Tachycardia, VentricularTachycardia, VentricularFibrillation],
        Bradycardia => &[Bradycardia, Asystole],
        Asystole => &[Asystole],
        AtrialFibrillation => &[AtrialFibrillation],
        _ => &[],
    }
}

pub fn is_sounding(summary: &Summary, kinds: &[EventKind], during: Span) -> bool {
    let mut alarms = summary
        .alarms
        .iter()
        .filter(|alarm| kinds.contains(&alarm.kind));
    alarms.any(|alarm| {
        alarm.raised_s <= during.end_s && alarm.end_s.is_none_or(|end_s| end_s >= during.start_s)
    })
}

/// Whether an alarm of this kind is true of an episode. A fast rhythm does not excuse a ventricular alarm.
fn excuses(episode: EventKind, alarm: EventKind) -> bool {
    let is_ventricular = |kind| matches!(kind, VentricularFibrillation | VentricularTachycardia);
    episode == alarm
        || (is_ventricular(episode) && (is_ventricular(alarm) || alarm == Tachycardia))
        || (episode, alarm) == (Asystole, Bradycardia)
}

fn tally(kind: EventKind, episodes: &[Episode], summary: &Summary) -> RhythmTally {
    let mut tally = RhythmTally {
        hours: summary.duration_s / 3600.0,
        ..RhythmTally::default()
    };
    for episode in episodes.iter().filter(|episode| episode.kind == kind) {
        let Some(met_s) = episode.met_s else { continue };
        let in_time = Span {
            start_s: episode.span.start_s,
            end_s: met_s + DEADLINE_S,
        };
        tally.episodes += 1;
        tally.caught += usize::from(is_sounding(summary, alarms_for(kind), in_time));
        tally.caught_by_name += usize::from(is_sounding(summary, &[kind], in_time));
    }
    for alarm in summary.alarms.iter().filter(|alarm| alarm.kind == kind) {
        let is_near =
            |span: Span| (span.start_s - EARLY_S..=span.end_s + LATE_S).contains(&alarm.raised_s);
        let is_true = episodes
            .iter()
            .any(|episode| excuses(episode.kind, kind) && is_near(episode.span));
        tally.false_alarms += usize::from(!is_true);
    }
    tally
}

/// Scores each kind of alarm that the labels can judge.
pub fn compare(labels: &Labels, summary: &Summary, has_annotated_beats: bool, scores: &mut Scores) {
    let has_rates = !has_annotated_beats && (labels.is_normal || !labels.beats.is_empty());
    let has_rhythms = !labels.rhythms.is_empty();
    let has_lethal_rhythms = has_rates || (has_rhythms && !has_annotated_beats);
    let kinds = [
        (VentricularFibrillation, has_lethal_rhythms),
        (VentricularTachycardia, has_lethal_rhythms),
        (Asystole, has_lethal_rhythms),
        (Bradycardia, has_rates),
        (Tachycardia, has_rates),
        (AtrialFibrillation, has_rhythms),
    ];
    let episodes = labels.episodes(summary.duration_s);
    for (kind, _) in kinds.into_iter().filter(|&(_, is_judged)| is_judged) {
        let tally = tally(kind, &episodes, summary);
        scores.rhythms_by_kind.insert(kind.key(), tally);
        // The record's hours count once in the total.
        let hours = if scores.rhythms.is_none() {
            tally.hours
        } else {
            0.0
        };
        if kind != AtrialFibrillation {
            add(&mut scores.rhythms, Some(RhythmTally { hours, ..tally }));
        }
    }
}
