//! Paces the simulated patient's devices.

use std::time::Duration;

use super::ring::Inlets;
use crate::simulate::Ward;

/// Plays `ward` until `duration_s` of its time have passed, in real time or as fast as it is taken.
pub fn spawn_demo(inlets: &mut Inlets, mut ward: Ward, duration_s: f64, is_paced: bool) -> std::io::Result<()> {
    inlets.spawn("demo", move |mut outlet| {
        while ward.next_s() <= duration_s && !outlet.is_stopped() {
            if is_paced {
                outlet.pause(Duration::from_secs_f64((ward.next_s() - outlet.host_s()).max(0.0)));
            }
            ward.step().into_iter().for_each(|entry| outlet.send(entry));
        }
    })
}
