//! Cuts a stream of packets down to a part of the recording.

use crate::signal::{Action, Block, Packet, Span};

/// What the engine must still be told of a packet.
pub fn cut(mut packet: Packet, part: Span) -> Option<Packet> {
    match packet {
        Packet::Samples(kind, block) => Some(Packet::Samples(kind, cut_block(block, part)?)),
        Packet::Until(time_s) => {
            (time_s >= part.start_s).then(|| Packet::Until(time_s.min(part.end_s)))
        }
        Packet::Covers(time_s) => Some(Packet::Covers(time_s.max(part.start_s).min(part.end_s))),
        Packet::Action(time_s, action) if time_s < part.start_s => {
            let lasting = lasting_effect(action, part.start_s - time_s)?;
            Some(Packet::Action(part.start_s, lasting))
        }
        _ => {
            let is_within = packet
                .instant_s()
                .is_none_or(|time_s| part.contains(*time_s));
            is_within.then_some(packet)
        }
    }
}

fn cut_block(mut block: Block, part: Span) -> Option<Block> {
    let early = block.count_until(part.start_s.next_down());
    block.values.truncate(block.count_until(part.end_s));
    if early >= block.values.len() {
        return None;
    }
    block.values.drain(..early);
    block.start = block.start.after(early);
    Some(block)
}

/// Whose stay it is, its limits and a standby still hold when the part begins, `ago_s` later.
fn lasting_effect(action: Action, ago_s: f64) -> Option<Action> {
    match action {
        Action::OpenStay(_) | Action::Correct(_) | Action::SetLimit(..) | Action::Discharge => {
            Some(action)
        }
        Action::Standby { seconds } if seconds > ago_s => Some(Action::Standby {
            seconds: seconds - ago_s,
        }),
        Action::Standby { .. } | Action::Resume => Some(Action::Resume),
        Action::Acknowledge
        | Action::AcknowledgeAlarm { .. }
        | Action::ToggleSoundPause
        | Action::Mark(_)
        | Action::Relearn
        | Action::CuffStart
        | Action::CuffStop
        | Action::Enter(_)
        | Action::DropSensors => None,
    }
}
