//! A signal that the user has named with `--signal`.

use super::units::split_unit;
use crate::signal::Kind;

/// A user's word on which signal to take: by name, or else by position from 1.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Choice {
    /// The [`Kind::key`].
    pub kind: String,
    pub name: String,
}

impl Choice {
    pub fn kind(&self) -> Option<Kind> {
        Kind::choosable().find(|kind| kind.key() == self.kind)
    }

    /// `columns` holds each signal's name and unit.
    pub fn position<'a>(
        &self,
        columns: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    ) -> Option<usize> {
        let wanted = self.name.trim();
        let (wanted_name, wanted_unit) = split_unit(&self.name);
        let by_name = columns
            .clone()
            .position(|(name, _)| name.eq_ignore_ascii_case(wanted));
        let with_unit = || {
            columns.clone().position(|(name, unit)| {
                name.eq_ignore_ascii_case(&wanted_name) && unit.eq_ignore_ascii_case(&wanted_unit)
            })
        };
        by_name.or_else(with_unit).or_else(|| {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&position| position < columns.count())
        })
    }
}
