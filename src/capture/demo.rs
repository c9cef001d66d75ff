//! Paces the simulated patient's devices.

use std::time::Duration;

use super::ring::Inlets;
use crate::simulate::DemoBed;

/// Plays `bed` until `duration_s` of its time have passed, in real time or as fast as it is taken.
pub fn spawn_demo(
    inlets: &mut Inlets,
    mut bed: DemoBed,
    duration_s: f64,
    is_paced: bool,
) -> std::io::Result<()> {
    inlets.spawn("demo", move |mut outlet| {
        while bed.next_s() <= duration_s && !outlet.is_stopped() {
            if is_paced {
                outlet.pause(Duration::from_secs_f64(
                    (bed.next_s() - outlet.host_s()).max(0.0),
                ));
            } else {
                outlet.let_analysis_catch_up();
            }
            outlet.send(bed.step());
        }
    })
}
