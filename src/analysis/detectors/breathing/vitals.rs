//! The numbers that breathing gives.

use super::channel::Channel;
use super::cycles;
use super::cycles::Cycles;
use super::detector::Breathing;
use crate::signal::{Kind, Reading, Reason, Vital, Vitals};

/// In an apnea all flow is leak, and is averaged over this long.
const APNEA_LEAK_S: f64 = 3.0;

impl Breathing {
    /// `missing` is the reason to give while there is no signal.
    pub fn read(&self, missing: Reason, vitals: &mut Vitals) {
        let lead = self.lead();
        let current =
            |channel: &Channel, pick: fn(&Cycles) -> Reading| match channel.pauses.apnea_since_s {
                _ if !channel.is_running => Err(if channel.kind == lead.kind {
                    missing
                } else {
                    Reason::NoSignal
                }),
                Some(_) => Err(Reason::NoBreaths),
                // With a long apnea time, the last rate would otherwise stand through the pause.
                None if channel.pauses.pause.lasted_s > cycles::RECENT_BREATHS_S => {
                    Err(Reason::NoBreaths)
                }
                None => pick(&channel.cycles),
            };
        vitals[Vital::BreathRate] = current(lead, |cycles| cycles.rate_bpm);
        if let Some(channel) = self.capnogram() {
            let end_tidal_mmhg = channel
                .capnogram
                .as_ref()
                .and_then(|capnogram| capnogram.end_tidal_mmhg);
            vitals[Vital::Etco2] =
                current(channel, |_| Ok(0.0)).and(end_tidal_mmhg.ok_or(Reason::Measuring));
        }
        let flow = if lead.kind <= Kind::Flow {
            lead
        } else {
            &self.channels[0]
        };
        if matches!(flow.kind, Kind::RigFlow | Kind::Flow) {
            vitals[Vital::TidalVolume] = current(flow, |cycles| cycles.tidal_ml);
            vitals[Vital::MinuteVentilation] = current(flow, |cycles| cycles.ventilation_lpm);
        }
        if flow.kind == Kind::RigFlow {
            let trace = &flow.trace;
            let steady_lps = || {
                trace.mean(
                    trace.len().saturating_sub(trace.points_in(APNEA_LEAK_S)),
                    trace.len(),
                )
            };
            vitals[Vital::Leak] = match current(flow, |cycles| cycles.leak_lpm) {
                Err(Reason::NoBreaths) => Ok(60.0 * steady_lps().max(0.0)),
                leak => leak,
            };
        }
    }
}
