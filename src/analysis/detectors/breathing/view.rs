//! What the scoring of events looks at.

use super::channel::Channel;
use crate::analysis::detectors::oxygen::Oxygen;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub now_s: f64,
    /// At the end of the data, everything is due.
    pub is_final: bool,
    pub channels: &'a [Channel],
    pub lead: &'a Channel,
    pub oxygen: Option<&'a Oxygen>,
}
