//! The way to a bed's own screen, which its user's stations have and those at a broker do not.

use super::bed::{Bed, Presence};
use super::feed::Request;
use super::source::{Route, is_reachable};
use super::ward::Ward;
use crate::network::{FromScreen, ToScreen};

/// One opening of one run of a monitor. No other is ever shown in its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScreenLink {
    pub bed: String,
    run: String,
    visit: u32,
    pub is_over_ssh: bool,
}

impl ScreenLink {
    pub fn has_said(&self, said: &FromScreen) -> bool {
        said.visit == self.visit && said.run == self.run && said.bed == self.bed
    }

    pub fn is_of(&self, bed: &Bed) -> bool {
        bed.name == self.bed && bed.run.as_ref() == Some(&self.run)
    }
}

impl Ward {
    fn route_of(&self, bed: &Bed) -> Option<&Route> {
        let source = self.sources.iter().find(|source| source.has(&bed.name))?;
        Some(&source.route)
    }

    pub fn is_behind_broker(&self, bed: &Bed) -> bool {
        self.route_of(bed) == Some(&Route::Broker)
    }

    pub(super) fn can_open(&self, bed: &Bed) -> bool {
        bed.offers_screen()
            && bed.presence == Presence::Live
            && !self.is_behind_broker(bed)
            && is_reachable(&self.sources, &bed.name)
    }

    /// `None` for a bed of which the station can only show what it is told.
    pub fn link_to_screen(&mut self, place: usize) -> Option<ScreenLink> {
        let bed = self.beds.get(place).filter(|bed| self.can_open(bed))?;
        let link = ScreenLink {
            bed: bed.name.clone(),
            run: bed.run.clone()?,
            visit: self.visits + 1,
            is_over_ssh: matches!(self.route_of(bed), Some(Route::Site(_))),
        };
        self.visits = link.visit;
        Some(link)
    }

    /// `None` closes the screen.
    pub fn say_to_screen(&mut self, link: &ScreenLink, line: Option<String>) {
        self.requests.push(Request::Screen {
            bed: link.bed.clone(),
            said: ToScreen {
                run: link.run.clone(),
                visit: link.visit,
                line,
            },
        });
    }
}
