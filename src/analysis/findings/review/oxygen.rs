//! A reviewer's edits of hypoxic episodes and desaturations.

use serde::{Deserialize, Serialize};

use crate::analysis::detectors::OxygenStatus;
use crate::analysis::vocabulary::{Desaturation, Series};
use crate::signal::{Log, Span, Spans};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DipKind {
    Episode,
    Desaturation,
}

/// It replaces any earlier edit of the same dip.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DipEdit {
    pub kind: DipKind,
    /// The middle of the dip as it was found, which a later version will find too.
    pub found_s: f64,
    pub span: Span,
    pub is_rejected: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReviewedDip {
    pub kind: DipKind,
    pub found: Span,
    pub span: Span,
    pub is_rejected: bool,
}

impl ReviewedDip {
    /// The edit that would leave it as it is.
    pub fn as_edit(self) -> DipEdit {
        DipEdit {
            kind: self.kind,
            found_s: self.found.middle_s(),
            span: self.span,
            is_rejected: self.is_rejected,
        }
    }
}

const fn span_of(dip: &Desaturation) -> Span {
    Span {
        start_s: dip.start_s,
        end_s: dip.end_s,
    }
}

/// The episodes and then the desaturations, as the edits leave them.
pub fn reviewed_dips(oxygen: &OxygenStatus, edits: &[DipEdit]) -> Vec<ReviewedDip> {
    let episodes = oxygen
        .spans_after(f64::MIN)
        .map(|span| (DipKind::Episode, span));
    let desaturations = oxygen
        .desaturations
        .iter()
        .map(|dip| (DipKind::Desaturation, span_of(dip)));
    let reviewed = |(kind, found): (DipKind, Span)| {
        let edit = edits
            .iter()
            .rfind(|edit| edit.kind == kind && found.contains(edit.found_s));
        ReviewedDip {
            kind,
            found,
            span: edit.map_or(found, |edit| edit.span),
            is_rejected: edit.is_some_and(|edit| edit.is_rejected),
        }
    };
    episodes.chain(desaturations).map(reviewed).collect()
}

/// `dips` are those of [`reviewed_dips`] for this oximeter. A rejected dip's readings are false, so a desaturation
/// goes with the episode at its nadir, or shrinks to another episode in it that stands.
pub fn apply(oxygen: &mut OxygenStatus, dips: &[ReviewedDip], excluded: &Spans) {
    let of_kind = |kind: DipKind| dips.iter().filter(move |dip| dip.kind == kind);
    let rejected = Spans::from_iter(
        dips.iter()
            .filter(|dip| dip.is_rejected)
            .map(|dip| dip.found),
    );
    let mut false_readings = Spans::from_iter(excluded.iter().chain(rejected.iter()).copied());

    let stands =
        |dip: &&ReviewedDip| !dip.is_rejected && excluded.at(dip.span.middle_s()).is_none();
    let episodes = Vec::from_iter(of_kind(DipKind::Episode).filter(stands).map(|dip| dip.span));

    let mut desaturations = Log::default();
    for (found, dip) in oxygen
        .desaturations
        .iter()
        .zip(of_kind(DipKind::Desaturation))
    {
        let span = match rejected.at(found.nadir_s) {
            None => Some(dip.span),
            Some(_) => episodes.iter().copied().find(|own| own.overlaps(dip.found)),
        };
        let edited = match span {
            Some(span) if span == dip.found => Some(*found),
            Some(span) => moved(found, span, &oxygen.spo2),
            None => None,
        };
        match edited {
            Some(edited) => desaturations.push(edited),
            None => false_readings.add(dip.found),
        }
    }
    oxygen.desaturations = desaturations;
    oxygen.set_episodes(episodes.into_iter());
    oxygen.false_readings = false_readings;
}

fn moved(found: &Desaturation, span: Span, spo2: &Series) -> Option<Desaturation> {
    let nadir = spo2.lowest(span)?;
    let depth_pct = |pct: f32| (found.before_pct - pct).max(0.0);
    Some(Desaturation {
        start_s: span.start_s,
        nadir_s: nadir.time_s,
        end_s: span.end_s,
        before_pct: found.before_pct,
        nadir_pct: nadir.value,
        area_pct_s: spo2.integral(span.start_s, span.end_s, depth_pct),
    })
}
