//! The rhythms that a record's labels show, by the definitions of the 2015 PhysioNet challenge.

use super::labels::{LabelledBeat, Labels, Rhythm};
use crate::signal::{BeatClass, EventKind, Span};

/// A labelled rhythm needs an alarm once it has lasted this long.
const RHYTHMS: [(Rhythm, EventKind, f64); 5] = [
    (
        Rhythm::VentricularFibrillation,
        EventKind::VentricularFibrillation,
        4.0,
    ),
    (
        Rhythm::VentricularTachycardia,
        EventKind::VentricularTachycardia,
        4.0,
    ),
    (Rhythm::Asystole, EventKind::Asystole, 4.0),
    (
        Rhythm::AtrialFibrillation,
        EventKind::AtrialFibrillation,
        120.0,
    ),
    (
        Rhythm::AtrialFlutter,
        EventKind::AtrialFibrillation,
        f64::INFINITY,
    ),
];

/// So many beats in a row, at a mean rate between two bounds.
struct Run {
    beats: usize,
    rate_bpm: (f64, f64),
}

/// What needs an alarm, and what comes so near that an alarm for it is not false.
struct Definition {
    kind: EventKind,
    needed: Run,
    near: Run,
}

const fn faster(beats: usize, rate_bpm: f64) -> Run {
    Run {
        beats,
        rate_bpm: (rate_bpm, f64::MAX),
    }
}

const fn slower(beats: usize, rate_bpm: f64) -> Run {
    Run {
        beats,
        rate_bpm: (0.0, rate_bpm),
    }
}

const DEFINITIONS: [Definition; 4] = [
    Definition {
        kind: EventKind::VentricularTachycardia,
        needed: faster(5, 100.0),
        near: faster(4, 90.0),
    },
    // Two beats at 15 a minute are a pause of 4 s.
    Definition {
        kind: EventKind::Asystole,
        needed: slower(2, 15.0),
        near: slower(2, 20.0),
    },
    Definition {
        kind: EventKind::Bradycardia,
        needed: slower(5, 40.0),
        near: slower(4, 45.0),
    },
    Definition {
        kind: EventKind::Tachycardia,
        needed: faster(17, 140.0),
        near: faster(8, 135.0),
    },
];
const ASYSTOLE_S: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Episode {
    pub kind: EventKind,
    pub span: Span,
    /// When it met the definition. `None` for one that only comes near it.
    pub met_s: Option<f64>,
}

impl Run {
    fn spans<'a>(
        &self,
        beats: &'a [LabelledBeat],
        fits: impl Fn(&LabelledBeat) -> bool + 'a,
    ) -> impl Iterator<Item = Span> {
        beats.windows(self.beats).filter_map(move |run| {
            let span = Span {
                start_s: run[0].time_s,
                end_s: run[run.len() - 1].time_s,
            };
            let rate_bpm = 60.0 * (run.len() - 1) as f64 / (span.end_s - span.start_s);
            (rate_bpm > self.rate_bpm.0 && rate_bpm < self.rate_bpm.1 && run.iter().all(&fits))
                .then_some(span)
        })
    }
}

impl Definition {
    fn episodes(&self, labels: &Labels) -> Vec<Episode> {
        let takes_any = self.kind != EventKind::VentricularTachycardia;
        // Beats are not marked in fibrillation, which is no pause.
        let is_marked = |span: &Span| {
            !labels
                .fibrillation()
                .any(|own| own.start_s < span.end_s && own.end_s > span.start_s)
        };
        let needed = self.needed.spans(&labels.beats, |beat| {
            takes_any || beat.class == BeatClass::Ventricular
        });
        let near = self.near.spans(&labels.beats, |beat| {
            takes_any || matches!(beat.class, BeatClass::Ventricular | BeatClass::Unknown)
        });
        let mut episodes: Vec<Episode> = Vec::new();
        for span in needed.filter(is_marked) {
            let met_s = if self.kind == EventKind::Asystole {
                span.start_s + ASYSTOLE_S
            } else {
                span.end_s
            };
            match episodes.last_mut() {
                Some(last) if span.start_s < last.span.end_s => last.span.end_s = span.end_s,
                _ => episodes.push(Episode {
                    kind: self.kind,
                    span,
                    met_s: Some(met_s),
                }),
            }
        }
        episodes.extend(near.filter(is_marked).map(|span| Episode {
            kind: self.kind,
            span,
            met_s: None,
        }));
        episodes
    }
}

impl Labels {
    pub fn episodes(&self, duration_s: f64) -> Vec<Episode> {
        let has_classes = self
            .beats
            .iter()
            .any(|beat| beat.class == BeatClass::Ventricular);
        let mut episodes = Vec::from_iter(
            DEFINITIONS
                .iter()
                .flat_map(|definition| definition.episodes(self)),
        );
        for (rhythm, kind, least_s) in RHYTHMS {
            let is_counted_by_beats = has_classes && rhythm == Rhythm::VentricularTachycardia;
            for span in self.spans_of(rhythm) {
                let met_s = span.start_s + least_s;
                let is_needed = met_s <= span.end_s.min(duration_s) && !is_counted_by_beats;
                episodes.push(Episode {
                    kind,
                    span,
                    met_s: is_needed.then_some(met_s),
                });
            }
        }
        episodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs of so many beats, each after this interval.
    fn needed(runs: &[(usize, f64, BeatClass)]) -> Vec<(EventKind, f64)> {
        let mut labels = Labels::default();
        let mut time_s = 0.0;
        for &(count, interval_s, class) in runs {
            for _ in 0..count {
                time_s += interval_s;
                labels.beats.push(LabelledBeat {
                    time_s,
                    class,
                    is_fusion: false,
                });
            }
        }
        labels
            .episodes(time_s)
            .iter()
            .filter_map(|episode| Some((episode.kind, episode.met_s?)))
            .collect()
    }

    #[test]
    fn each_definition_is_met_at_its_bound_and_not_before() {
        let sinus = (10, 1.0, BeatClass::Normal);
        assert_eq!(
            needed(&[sinus, (4, 0.5, BeatClass::Ventricular), sinus]),
            []
        );
        assert_eq!(
            needed(&[sinus, (7, 0.5, BeatClass::Ventricular), sinus]),
            [(EventKind::VentricularTachycardia, 12.5)]
        );
        assert_eq!(
            needed(&[sinus, (1, 5.0, BeatClass::Normal)]),
            [(EventKind::Asystole, 14.0), (EventKind::Bradycardia, 15.0)]
        );
        assert_eq!(needed(&[(16, 0.375, BeatClass::Normal)]), []);
        assert_eq!(
            needed(&[(30, 0.375, BeatClass::Normal)]),
            [(EventKind::Tachycardia, 6.375)]
        );
    }
}
