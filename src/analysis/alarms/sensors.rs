//! The conditions of the sensors: lost, off the patient, or too patchy to watch a patient by.

use super::machine::Alarms;
use crate::analysis::detectors::is_relied_on;
use crate::analysis::vocabulary::{
    CareArea, Cause, Condition, Evidence, Logbook, Outage, Track, Use, WaitRequest,
};
use crate::signal::{Ended, Kind, Reason, Vital};

/// Holes that add up to this much of the last minute raise an alarm.
const PATCHY_S: f64 = 15.0;
/// Less is enough while a patient alarm is pending, since every hole puts that alarm off.
const PATCHY_IN_DANGER_S: f64 = 4.0;

/// An oximeter gives no number for a few seconds whenever the hand moves. With no danger in sight, that waits this long.
const WARD_DROPOUT_S: f64 = 20.0;
const SLEEP_LAB_DROPOUT_S: f64 = 60.0;

/// After a pulse has returned, its sensors get this long to find it.
const PULSE_RETURN_S: f64 = 10.0;

/// Whether a pleth or a pulse comes without the SpO2 whose loss would otherwise speak for it.
fn is_only_sign_of_pulse(track: &Track, tracks: &[Track]) -> bool {
    let has = |kind: Kind| {
        tracks
            .iter()
            .any(|other| other.kind == kind && other.is_present)
    };
    match track.kind {
        Kind::Pulse => !has(Kind::Spo2),
        Kind::Pleth => !has(Kind::Spo2) && !has(Kind::Pulse),
        _ => false,
    }
}

/// Whether the loss of a signal is an alarm.
pub fn is_watched(track: &Track, tracks: &[Track]) -> bool {
    track.kind.is_vital()
        || (track.kind.is_optional() && is_relied_on(track, tracks))
        || is_only_sign_of_pulse(track, tracks)
}

/// Whether another lead, or the other oximeter, gives the same signal and can be trusted.
fn has_working_twin(kind: Kind, tracks: &[Track], use_of: impl Fn(&Track) -> Use) -> bool {
    let works =
        |track: &Track| track.latest().is_ok() && !track.is_patchy && use_of(track) == Use::Good;
    tracks
        .iter()
        .any(|other| kind.is_twin_of(other.kind) && works(other))
}

pub fn watch_sensors(
    tracks: &mut [Track],
    use_of: impl Fn(&Track) -> Use,
    care_area: CareArea,
    alarms: &mut Alarms,
    now_s: f64,
    book: &mut Logbook,
) {
    for position in 0..tracks.len() {
        let kind = tracks[position].kind;
        let is_optional = kind.is_optional();
        let is_watched = is_watched(&tracks[position], tracks);
        let vitals = kind.vitals();
        if !tracks[position].is_present || vitals.is_empty() || tracks[position].is_excused(now_s) {
            continue;
        }
        // Beside a twin that works, the loss is urgent only if this was the one that saw the danger.
        let loses_danger = |&vital: &Vital| {
            alarms.is_in_danger(vital)
                && (alarms.is_danger_unmeasured(vital) || !has_working_twin(kind, tracks, &use_of))
        };
        let is_in_danger = (is_watched || !is_optional) && vitals.iter().any(loses_danger);
        let track = &mut tracks[position];
        let lost = Cause::SignalLost(kind);
        let detached = Cause::LeadOff(kind);
        let is_waiting = is_in_danger && !vitals.iter().any(|&vital| alarms.is_sounding(vital));
        let bar_s = if track.is_patchy || is_waiting {
            PATCHY_IN_DANGER_S
        } else {
            PATCHY_S
        };
        track.is_patchy = is_watched && track.holes_s(now_s) > bar_s;
        let measured = match track.outage() {
            Some(outage) if is_watched => Use::None(outage),
            _ => use_of(track),
        };
        let usable = match measured {
            Use::Good if is_waiting || (is_watched && track.latest().is_err()) => Use::Measuring,
            usable => usable,
        };
        let holds = |remark: &'static str, onset_s, is_severe| {
            Condition::True(Evidence {
                onset_s,
                is_severe,
                remark: remark.into(),
                ..Evidence::default()
            })
        };
        // An alarm goes on until the patient is known to be well, or has an alarm that says otherwise.
        let after = |cause| match usable {
            Use::Measuring if alarms.is_active(cause) => holds("back, measuring", None, false),
            _ => Condition::FALSE,
        };
        let superseded = Condition::False(Ended::Superseded, None);

        let (is_lost, is_detached) = match usable {
            // The sensor is right, and the patient's alarm says so.
            Use::None(Outage {
                reason: Reason::NoPulse | Reason::Searching,
                ..
            }) if alarms.is_pulseless(now_s, PULSE_RETURN_S) => (superseded.clone(), superseded),
            Use::None(Outage {
                since_s,
                reason: reason @ (Reason::Invalid | Reason::Searching),
            }) if kind.is_oximeter_number() && !is_in_danger && !track.is_patchy => {
                let dropout = Evidence {
                    onset_s: Some(since_s),
                    lasted_s: Some(now_s - since_s),
                    wait: WaitRequest::Graded(match care_area {
                        CareArea::Ward => WARD_DROPOUT_S,
                        CareArea::SleepLab => SLEEP_LAB_DROPOUT_S,
                    }),
                    remark: reason.text().into(),
                    ..Evidence::default()
                };
                (Condition::True(dropout), superseded)
            }
            Use::None(Outage { since_s, reason }) => {
                let outage = |is_severe| holds(reason.text(), Some(since_s), is_severe);
                match reason.is_detached() {
                    // With the patient in danger the loss itself is urgent, whatever its reason.
                    true if is_in_danger || alarms.is_urgent(lost) => (outage(true), outage(false)),
                    true => (superseded, outage(false)),
                    false => (outage(is_in_danger), superseded),
                }
            }
            _ if track.is_patchy => (
                holds("signal keeps dropping out", None, is_in_danger),
                superseded,
            ),
            _ => (after(lost), after(detached)),
        };
        alarms.update(detached, is_detached, now_s, book);
        alarms.update(lost, is_lost, now_s, book);
    }
}
