//! Decides which of a file's signals is taken for what.

use super::reader::SignalInfo;
use crate::signal::Kind;
use crate::signal::names::{self, Choice};

/// For each signal, its kind and the factor to that kind's unit, if it is analysed.
pub type Routes = Vec<Option<(Kind, f32)>>;

/// `1 Flow (L/s), 2 Pressure`.
pub fn list(signals: &[SignalInfo]) -> String {
    const MOST_NAMED_SIGNALS: usize = 24;
    let entry = |(number, signal): (usize, &SignalInfo)| {
        if signal.unit.is_empty() {
            format!("{number} {}", signal.name)
        } else {
            format!("{number} {} ({})", signal.name, signal.unit)
        }
    };
    let entries: Vec<String> = (1..)
        .zip(signals)
        .take(MOST_NAMED_SIGNALS)
        .map(entry)
        .collect();
    entries.join(", ")
        + if signals.len() > MOST_NAMED_SIGNALS {
            ", and more"
        } else {
            ""
        }
}

/// The error is the cause; `notes` gets what the user should know about the choices made.
pub fn route(
    signals: &[SignalInfo],
    choices: &[Choice],
    notes: &mut Vec<String>,
) -> Result<Routes, String> {
    let mut routes: Routes = vec![None; signals.len()];
    let is_taken = |routes: &Routes, kind: Kind| {
        routes
            .iter()
            .flatten()
            .any(|route| route.0.role() == kind.role())
    };
    let free_role =
        |routes: &Routes, kind: Kind| kind.instances().find(|&kind| !is_taken(routes, kind));
    // A device's decoder has applied the choices already.
    let is_decoded = signals.iter().all(|signal| signal.is_provisional);
    let unapplied = if is_decoded { &[] } else { choices };
    for choice in unapplied {
        let columns = signals
            .iter()
            .map(|signal| (signal.name.as_str(), signal.unit.as_str()));
        let (kind, position) = choice.kind().zip(choice.position(columns)).ok_or_else(|| {
            format!(
                "there is no signal `{}` among {}",
                choice.name,
                list(signals)
            )
        })?;
        let signal = &signals[position];
        if let Some((earlier, _)) = routes[position] {
            return Err(format!(
                "{} is named as both {} and {}, and can be only one",
                signal.name,
                earlier.key(),
                kind.key()
            ));
        }
        // Airflow without a unit goes by the key of the chest signals.
        let named = names::recognise(&signal.name, &signal.unit).map(|(named, _)| named);
        let kind = match (kind, named) {
            (Kind::Resp | Kind::Flow, Some(sensor)) if sensor.is_raw_airflow() => sensor,
            (Kind::Resp, Some(Kind::Flow)) => Kind::RawFlow,
            _ => kind,
        };
        let own = signal
            .known
            .filter(|known| known.key() == kind.key())
            .map(|known| (known, 1.0));
        let (kind, scale) = own
            .or_else(|| names::convert(kind, &signal.unit))
            .ok_or_else(|| {
                format!(
                    "{} has the unit `{}`, which cannot be turned into {}",
                    signal.name,
                    signal.unit,
                    kind.unit()
                )
            })?;
        routes[position] = Some((
            free_role(&routes, kind).ok_or_else(|| {
                format!(
                    "--signal gives more signals than the {} analysis takes",
                    kind.role().key()
                )
            })?,
            scale,
        ));
    }
    let chosen = routes.clone();
    let mut candidates = Vec::new();
    for (position, signal) in signals
        .iter()
        .enumerate()
        .filter(|(position, _)| chosen[*position].is_none())
    {
        match (signal.known, signal.named()) {
            (Some(kind), _) if signal.is_provisional => routes[position] = Some((kind, 1.0)),
            (Some(kind), _) => candidates.push(((0, 0), position, kind, 1.0)),
            (None, Some((named, rank))) => match names::convert(named, &signal.unit) {
                // Flow in litres says more than flow without a unit, and that more than the chest.
                Some((kind, scale)) => candidates.push((
                    (1 + u8::from(kind.is_raw_airflow()) + 2 * u8::from(named == Kind::Resp), rank),
                    position,
                    kind,
                    scale,
                )),
                None => notes.push(format!(
                    "{} is not used, because its unit `{}` is unknown; name the unit as in `{} ({})`",
                    signal.name,
                    signal.unit,
                    named.label(),
                    named.unit()
                )),
            },
            (None, None) => {}
        }
    }
    // Korotkoff sounds come with a cuff or by themselves. In a sleep study a microphone listens for snores.
    let named = |wanted: fn(Kind) -> bool| {
        candidates
            .iter()
            .map(|own| own.2)
            .chain(chosen.iter().flatten().map(|route| route.0))
            .any(wanted)
    };
    if !named(|kind| kind == Kind::Cuff) && named(|kind| kind.is_breathing() || kind == Kind::Spo2)
    {
        candidates.retain(|&(_, position, kind, _)| {
            kind != Kind::Sound || signals[position].known.is_some()
        });
    }
    candidates
        .sort_by_key(|candidate| (signals[candidate.1].starts_blank, candidate.0, candidate.1));
    let mut passed_over: Vec<(Kind, &str)> = Vec::new();
    let is_breathing_chosen = choices
        .iter()
        .any(|choice| matches!(choice.kind(), Some(Kind::Resp | Kind::Flow)));
    let is_settled =
        |kind: Kind| is_taken(&chosen, kind) || (kind.is_raw_airflow() && is_breathing_chosen);
    for (_, position, kind, scale) in candidates
        .into_iter()
        .filter(|candidate| !is_settled(candidate.2))
    {
        // A column such as `SpO2 quality` must not be watched as a second oximeter.
        let is_twin = |(other, route): (&SignalInfo, &Option<(Kind, f32)>)| {
            route.is_some_and(|route| route.0 == kind)
                && names::stem(&other.name) == names::stem(&signals[position].name)
        };
        let may_be_second = !kind.is_oximeter_number() || signals.iter().zip(&routes).any(is_twin);
        match free_role(&routes, kind).filter(|&role| role == kind || may_be_second) {
            Some(kind) => routes[position] = Some((kind, scale)),
            None => passed_over.push((kind.role(), &signals[position].name)),
        }
    }
    for (signal, route) in signals.iter().zip(&routes) {
        let kind = match route {
            Some((kind, _)) if !signal.is_provisional => *kind,
            _ => continue,
        };
        let others: Vec<&str> = passed_over
            .iter()
            .filter(|other| other.0 == kind.role())
            .map(|other| other.1)
            .collect();
        if !others.is_empty() {
            let is_choosable = Kind::choosable().any(|own| own.key() == kind.key());
            let remedy = if is_choosable {
                format!("; change that with --signal {}=NAME", kind.key())
            } else {
                String::new()
            };
            notes.push(format!(
                "{} is taken as {}, not {}{remedy}",
                signal.name,
                kind.key(),
                others.join(", ")
            ));
        }
        if kind == Kind::RawFlow
            && names::recognise(&signal.name, &signal.unit)
                .is_some_and(|named| named.0 == Kind::Co2)
        {
            notes.push(format!(
                "{} has no unit, so it gives breaths and no end-tidal value; name the unit as in `CO2 (mmHg)`",
                signal.name
            ));
        }
        if kind == Kind::RawFlow
            && names::recognise(&signal.name, &signal.unit)
                .is_some_and(|named| named.0 == Kind::Flow)
        {
            notes.push(format!(
                "{} has no unit of flow, so it gives breaths and no volumes; name the unit as in `Flow (L/s)`",
                signal.name
            ));
        }
    }
    Ok(routes)
}
