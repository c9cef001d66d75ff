//! Why a monitor stops. The first reason stands, and every thread can read it.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::signal::printable;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StopReason {
    /// Someone chose to, on a screen.
    Asked,
    /// By Ctrl-C.
    Interrupted,
    /// By SIGTERM, which a shutdown sends as well as a person.
    Signalled,
    HungUp,
    ReaderLeft,
    /// Its sources came to their end.
    Finished,
    /// Its feed no longer sends its bed, and another bed needs the place.
    Displaced,
    Failed(String),
}

impl StopReason {
    /// Whether someone meant the patient to be no longer watched.
    pub const fn is_on_purpose(&self) -> bool {
        matches!(self, Self::Asked | Self::Interrupted | Self::Finished)
    }

    /// Follows "the monitor".
    pub fn describe(&self) -> String {
        match self {
            Self::Asked => "was stopped from another screen".into(),
            Self::Signalled => "was stopped by a signal, as from kill or systemctl".into(),
            Self::Interrupted => "was stopped with Ctrl-C".into(),
            Self::HungUp => "stopped when its terminal hung up".into(),
            Self::ReaderLeft => "stopped when the program that read its output ended".into(),
            Self::Finished => "has come to its planned end".into(),
            Self::Displaced => {
                "gave its place to another bed, since the feed no longer sends this one".into()
            }
            Self::Failed(why) => format!("has failed: {}", printable(why)),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<OnceLock<StopReason>>);

impl Stop {
    /// One that a panic on any thread of this process sets. A monitor with a dead thread could look
    /// like a calm patient.
    pub fn on_any_panic() -> Self {
        let stop = Self::default();
        let own = stop.clone();
        std::panic::set_hook(Box::new(move |panic| {
            let thread = std::thread::current();
            let place = panic.location().map(ToString::to_string);
            let name = thread.name().unwrap_or("helper");
            let message = panic.payload_as_str().unwrap_or("no message");
            own.set(StopReason::Failed(format!(
                "internal error in the {name} thread, {}: {message}",
                place.unwrap_or_default()
            )));
        }));
        stop
    }

    pub fn set(&self, reason: StopReason) {
        let _ = self.0.set(reason);
    }

    pub fn reason(&self) -> Option<&StopReason> {
        self.0.get()
    }
}
