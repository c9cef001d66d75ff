//! One way by which a station hears beds, and how that is doing.

use crate::signal::Timed;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Route {
    ThisMachine,
    Broker,
    /// By SSH. Its label stands before the name of each of its beds, since two sites may both have a `bed4`.
    Site(String),
}

impl Route {
    /// The station's name for one of its beds.
    pub fn full_name(&self, bed: &str) -> String {
        match self {
            Self::Site(label) => format!("{label}/{bed}"),
            Self::ThisMachine | Self::Broker => bed.into(),
        }
    }

    /// The bed's own name, if it is one of its beds.
    pub fn own_name<'a>(&self, full_name: &'a str) -> Option<&'a str> {
        match self {
            Self::Site(label) => full_name.strip_prefix(label)?.strip_prefix('/'),
            Self::ThisMachine | Self::Broker => Some(full_name),
        }
    }
}

pub(super) struct Source {
    pub route: Route,
    /// Since when and why it cannot be heard.
    pub trouble: Option<Timed<String>>,
    /// When it last came back after trouble.
    pub back_s: Option<f64>,
    /// When any of its beds was last live, or else the start.
    pub bed_heard_s: f64,
}

impl Source {
    pub const fn new(route: Route) -> Self {
        Self {
            route,
            trouble: None,
            back_s: None,
            bed_heard_s: 0.0,
        }
    }

    pub fn has(&self, bed: &str) -> bool {
        self.route.own_name(bed).is_some()
    }

    pub fn note(&mut self, trouble: Option<String>, now_s: f64) {
        let earlier = self.trouble.take();
        match trouble {
            Some(why) => {
                let since_s = earlier.map_or(now_s, |earlier| earlier.time_s);
                self.trouble = Some(Timed::new(since_s, why));
            }
            None if earlier.is_some() => self.back_s = Some(now_s),
            None => {}
        }
    }

    pub fn has_had_outage(&self, within_s: f64, now_s: f64) -> bool {
        self.trouble.is_some() || self.back_s.is_some_and(|back_s| now_s - back_s < within_s)
    }
}

pub(super) fn is_reachable(sources: &[Source], bed: &str) -> bool {
    sources
        .iter()
        .any(|source| source.has(bed) && source.trouble.is_none())
}
