//! Where two devices give the same signal, only one at a time is used. ECGs become further leads,
//! and a second oximeter is watched beside the first.

use std::collections::BTreeMap;

use crate::signal::{Event, EventKind, Kind, Origin, Packet};

/// A device that has had no reading for this long gives way to one that has.
const HAND_OVER_S: f64 = 5.0;

#[derive(Clone, Debug, Default)]
pub struct Owners {
    /// For each kind: its port, and when that last had a reading.
    ports: BTreeMap<Kind, (usize, f64)>,
    /// What each port's ECG leads and oximeter numbers are taken as.
    leads: BTreeMap<(usize, Kind), Kind>,
}

impl Owners {
    pub fn kinds(&self, port: usize) -> impl Iterator<Item = Kind> + '_ {
        self.ports
            .iter()
            .filter(move |(_, owner)| owner.0 == port)
            .map(|(&kind, _)| kind)
    }

    fn lead(&mut self, port: usize, own: Kind) -> Kind {
        let is_free = |kind: &Kind| self.leads.values().all(|lead| lead.role() != kind.role());
        let lead = self
            .leads
            .get(&(port, own))
            .copied()
            .or_else(|| own.instances().find(is_free))
            .unwrap_or(own);
        self.leads.insert((port, own), lead);
        lead
    }

    /// Passes on a port's packets, without the signals that another port is giving.
    pub fn pass(
        &mut self,
        (port, name): (usize, &str),
        host_s: f64,
        packets: Vec<Packet>,
        out: &mut Vec<Packet>,
    ) {
        for mut packet in packets {
            match &mut packet {
                Packet::Report(report) => report.origin = Origin::Port(port),
                Packet::OwnAlarms(listed) => listed.port = port,
                Packet::OwnAlarmChange(change) => change.port = port,
                _ => {}
            }
            if let Packet::Samples(kind, block) = &mut packet {
                let has_reading = block.values.iter().any(|&value| kind.is_plausible(value));
                // An oximeter takes its place with its first reading, so that an unused one takes none.
                let has_place = self.leads.contains_key(&(port, *kind));
                if kind.is_ecg() || (kind.is_oximeter_number() && (has_reading || has_place)) {
                    *kind = self.lead(port, *kind);
                }
                let owner = self.ports.entry(*kind).or_insert((port, f64::NEG_INFINITY));
                if owner.0 != port && !(has_reading && host_s - owner.1 > HAND_OVER_S) {
                    continue;
                }
                if owner.0 != port && kind.is_vital() {
                    out.push(Packet::Event(Event::info(
                        block.time_s(0),
                        EventKind::Link,
                        &format!("{} now comes from {name}", kind.label()),
                    )));
                }
                *owner = (port, if has_reading { host_s } else { owner.1 });
            }
            out.push(packet);
        }
    }
}
