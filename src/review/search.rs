//! What a reviewer steps through in the ECG.

use super::standing::Standing;
use crate::analysis::{Finding, FindingKind, Grouping};
use crate::signal::BeatClass;

/// A stop that is this close to the cursor is the one that it stands on.
const SAME_PLACE_S: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Earlier,
    Later,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Search {
    /// Every finding but the single beats.
    #[default]
    Notable,
    Kind(FindingKind),
    AnyBeat,
    Class(BeatClass),
    /// By its position among the templates.
    Template(usize),
    ChosenStrips,
}

impl Search {
    /// Those that find something, the most serious first.
    pub fn offered(standing: &Standing) -> Vec<Self> {
        let kinds = FindingKind::all().filter(|&kind| Self::Notable.takes(kind));
        let classes = [
            BeatClass::Ventricular,
            BeatClass::Supraventricular,
            BeatClass::Paced,
            BeatClass::Unknown,
        ];
        let all = [Self::Notable]
            .into_iter()
            .chain(kinds.map(Self::Kind))
            .chain(classes.map(Self::Class))
            .chain([Self::ChosenStrips]);
        all.filter(|search| search.stops_s(standing).next().is_some())
            .collect()
    }

    /// One thing that it finds, such as `ventricular beat`.
    pub fn name(self) -> String {
        match self {
            Self::Notable => "finding".into(),
            Self::Kind(kind) => kind.name().to_lowercase(),
            Self::AnyBeat => "beat".into(),
            Self::Class(class) => format!("{} beat", class.name().to_lowercase()),
            Self::Template(position) => format!("beat of template {}", position + 1),
            Self::ChosenStrips => "chosen strip".into(),
        }
    }

    /// Its name in a list.
    pub fn title(self) -> String {
        match self {
            Self::Notable => "All but single beats".into(),
            Self::Kind(kind) => kind.name().into(),
            Self::Class(class) => format!("{} beat", class.name()),
            Self::ChosenStrips => "Strip for the report".into(),
            Self::AnyBeat | Self::Template(_) => self.name(),
        }
    }

    fn takes(self, kind: FindingKind) -> bool {
        match self {
            Self::Notable => kind.grouping() != Some(Grouping::Single),
            search => search == Self::Kind(kind),
        }
    }

    pub fn findings(self, standing: &Standing) -> impl Iterator<Item = &Finding> {
        standing
            .findings()
            .iter()
            .filter(move |own| self.takes(own.kind))
    }

    /// The times that it stops at, in order.
    pub fn stops_s(self, standing: &Standing) -> Box<dyn Iterator<Item = f64> + '_> {
        let beats = standing.beats().iter();
        match self {
            Self::Notable | Self::Kind(_) => Box::new(self.findings(standing).map(Finding::time_s)),
            Self::AnyBeat => Box::new(beats.map(|beat| beat.time_s)),
            Self::Class(class) => Box::new(
                beats
                    .filter(move |beat| beat.class == class)
                    .map(|beat| beat.time_s),
            ),
            Self::Template(position) => {
                let template = standing.templates.get(position).into_iter();
                Box::new(template.flat_map(|own| &own.beats).map(|beat| beat.time_s))
            }
            Self::ChosenStrips => Box::new(standing.reviewed.summary.strips_s.iter().copied()),
        }
    }

    pub fn step_s(self, standing: &Standing, cursor_s: f64, direction: Direction) -> Option<f64> {
        let mut stops_s = self.stops_s(standing);
        match direction {
            Direction::Later => stops_s.find(|&stop_s| stop_s > cursor_s + SAME_PLACE_S),
            Direction::Earlier => stops_s
                .take_while(|&stop_s| stop_s < cursor_s - SAME_PLACE_S)
                .last(),
        }
    }

    /// The number of the stop under the cursor, from 1.
    pub fn number_at(self, standing: &Standing, cursor_s: f64) -> Option<usize> {
        let mut stops_s = self.stops_s(standing);
        let position = stops_s.position(|stop_s| (stop_s - cursor_s).abs() <= SAME_PLACE_S)?;
        Some(position + 1)
    }

    pub fn worst(self, standing: &Standing) -> Option<&Finding> {
        match self {
            Self::Kind(_) => Finding::worst(self.findings(standing)),
            _ => None,
        }
    }

    /// The finding that it stops at here, or else the most serious one that holds the cursor.
    pub fn finding_at(self, standing: &Standing, cursor_s: f64) -> Option<&Finding> {
        let findings = standing.findings().iter();
        let is_stop =
            |own: &Finding| self.takes(own.kind) && (own.time_s() - cursor_s).abs() <= SAME_PLACE_S;
        let here = findings.filter(|own| own.span.widened(SAME_PLACE_S).contains(cursor_s));
        here.min_by_key(|own| {
            let rank = FindingKind::all().position(|kind| kind == own.kind);
            (!is_stop(own), rank)
        })
    }
}
