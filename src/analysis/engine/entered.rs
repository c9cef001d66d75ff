//! The blood pressures and temperatures that people measure by hand.

use std::sync::Arc;

use super::state::Engine;
use crate::signal::{
    Entered, EnteredNumbers, Event, EventKind, Reason, SPOT_CHECK_CURRENT_S, Vital,
};

impl Engine {
    pub(super) fn enter(&mut self, entered: Entered, now_s: f64) {
        if let Err(why) = entered.check() {
            return self.log_stay(&format!("An entry is left out: {why}"), now_s);
        }
        if let Some(pressure) = entered.pressure {
            self.detectors
                .pressure()
                .push_entered_reading(now_s, pressure);
        }
        self.entered.push(EnteredNumbers {
            time_s: now_s,
            entered,
        });
        Arc::make_mut(&mut self.handover).add_entered(entered, now_s);
        let text = format!("Entered by hand: {}", entered.describe());
        self.book.log(Event::info(now_s, EventKind::Entered, &text));
    }

    /// It never takes the place of a probe's, so that neither hides the other's alarm.
    pub(super) fn read_entered_temperature(&mut self, now_s: f64) {
        let mut latest = self.entered.iter().rev();
        let Some((time_s, degrees)) =
            latest.find_map(|own| Some((own.time_s, own.entered.temperature_c?)))
        else {
            return;
        };
        self.vitals[Vital::EnteredTemperature] = if now_s - time_s < SPOT_CHECK_CURRENT_S {
            Ok(degrees)
        } else {
            Err(Reason::Stale)
        };
    }
}
