//! Checks of the line itself.

use super::{Check, Verdict};
use crate::devices::{self, Device, LinkState, LinkStatus, Timing};
use crate::devices::{Ability, MOST_LINES_HZ};
use crate::signal::Kind;

/// A device has stopped when it has been silent this much longer than it may be.
const STOPPED_S: f64 = 0.4;
/// How far the rate may be off, as a share, before a warning and a failure. Contec allows 3.3 %.
const RATE_BOUNDS: (f64, f64) = (0.035, 0.1);
/// The share of frames lost that gives a warning and a failure.
const LOSS_BOUNDS: (f64, f64) = (0.0, 0.01);

/// A format that understands more of the bytes than this is the right one.
const CLEAN_SHARE: f64 = 0.9;
/// One that understands less than this is the wrong one, however noisy the line.
const LEAST_GOOD_SHARE: f64 = 0.25;

const MICROPHONE: &str = "`arecord -l` lists the microphones; name one as in mic://plughw:1";
const PIPE: &str = "Check the program that is piped in";

/// `sample_rate_hz` is what the samples' own times say.
pub fn checks(link: &LinkStatus, is_understood: bool, sample_rate_hz: Option<f64>) -> Vec<Check> {
    let mut checks = vec![connection(link)];
    if link.is_flooded {
        // Its bytes are no longer decoded, so they say nothing of the protocol.
        return checks;
    }
    if link.counts.bytes > 0 {
        checks.push(protocol(link, is_understood, sample_rate_hz.is_some()));
    }
    if is_understood {
        checks.extend([rate(link, sample_rate_hz), frames(link)]);
    }
    if !link.unwatched.is_empty() {
        checks.push(unwatched(&link.unwatched));
    }
    checks
}

fn unwatched(names: &[String]) -> Check {
    const MOST_NAMED: usize = 12;
    let more = match names.len().saturating_sub(MOST_NAMED) {
        0 => String::new(),
        count => format!(", and {count} more"),
    };
    let names = &names[..names.len().min(MOST_NAMED)];
    Check::new(
        "numbers",
        Verdict::Warn,
        format!("not watched: {}{more}", names.join(", ")),
        "These raise no alarm here. If one is a vital sign, give it a usual label at the monitor",
    )
}

/// Numbers alone cannot show fibrillation. `kinds` are the signals that the port has given.
pub fn waves(link: &LinkStatus, kinds: &[Kind]) -> Option<Check> {
    let is_asked_for_waves = link.device?.commands.dialogue.is_some();
    let detail =
        if kinds.is_empty() || !(is_asked_for_waves || link.device?.has(Ability::NamesPatients)) {
            return None;
        } else if !kinds.iter().any(|kind| kind.is_wave()) {
            "numbers arrive and no waves, so fibrillation cannot be found here"
        } else if kinds.contains(&Kind::DeviceHeartRate) && !kinds.contains(&Kind::Ecg) {
            "a heart rate arrives and no ECG, so fibrillation cannot be found here"
        } else {
            return None;
        };
    Some(Check::new(
        "waves",
        // Many HL7 feeds have none to give.
        if is_asked_for_waves {
            Verdict::Fail
        } else {
            Verdict::Warn
        },
        detail,
        "Allow the export of waves at the monitor, and close any other program that takes them",
    ))
}

fn connection(link: &LinkStatus) -> Check {
    let check = |verdict, detail: String, advice| Check::new("link", verdict, detail, advice);
    let patience_s = link.patience_s + STOPPED_S;
    match (&link.state, link.silent_s) {
        (LinkState::Open, _) if link.is_flooded => check(
            Verdict::Fail,
            format!("too fast to read: over {MOST_LINES_HZ} lines a second"),
            "Add a delay to the board's loop, so that it sends a few hundred",
        ),
        (LinkState::Closed(why), _) => check(
            Verdict::Fail,
            why.clone(),
            match link.name.split_once("://") {
                Some(("mic", _)) => MICROPHONE,
                Some(_) => "Check the device, its network cable and the flags that name it",
                None if link.name == "-" => PIPE,
                None => "Push the plugs home at both ends, then try another cable or socket",
            },
        ),
        (_, None) => Check::new(
            "link",
            Verdict::Fail,
            "the port opens, and not a byte arrives",
            &waking_advice(link),
        ),
        (_, Some(silent_s)) if silent_s > patience_s => check(
            Verdict::Fail,
            format!("the device went silent {silent_s:.0} s ago"),
            "Check its battery and its automatic power-off",
        ),
        _ if link.reopenings > 0 => check(
            Verdict::Warn,
            format!(
                "the port was lost and came back ({} times)",
                link.reopenings
            ),
            "Look for a loose plug, or a hub without enough power",
        ),
        _ if link.longest_silence_s > patience_s => check(
            Verdict::Fail,
            format!(
                "the device was silent for {:.0} s, and came back",
                link.longest_silence_s
            ),
            "Look for a loose cable, a weak battery or a wireless link that drops",
        ),
        _ if link.overrun_bytes > 0 => check(
            Verdict::Warn,
            format!(
                "{} bytes came faster than they were analysed",
                link.overrun_bytes
            ),
            "Stop other work on this computer",
        ),
        _ if link.baud == 0 => check(Verdict::Pass, format!("{} bytes", link.counts.bytes), ""),
        _ => check(
            Verdict::Pass,
            format!("{} bytes at {} baud", link.counts.bytes, link.baud),
            "",
        ),
    }
}

/// What to try with a port that says nothing.
fn waking_advice(link: &LinkStatus) -> String {
    const PHILIPS_LAN: &str = "Give the monitor an address, allow data export over LAN, and take it off any Philips central station. Only one computer at a time gets its waves";
    const DIALLED: &str = "At the monitor, enter this computer's address and this port as the receiver. Open the port in the firewall, and check --peer";
    const SERVER: &str = "Set the server's port to raw TCP or RFC 2217, at the device's speed, and check the cable behind it";
    let setup = link.device.map_or("", |device| device.setup);
    match (
        link.name.split_once("://").map(|(scheme, _)| scheme),
        link.device,
    ) {
        (Some("mic"), _) => return MICROPHONE.into(),
        (None, _) if link.name == "-" => return PIPE.into(),
        (Some("udp"), _) => return PHILIPS_LAN.into(),
        (Some("listen"), Some(device)) if device.has(Ability::NamesPatients) => {
            return format!("{DIALLED}. Then {setup}");
        }
        (Some(_), Some(device)) if device.has(Ability::NamesPatients) => {
            return format!("At the monitor, {setup}");
        }
        (Some(_), Some(_)) if !setup.is_empty() => {
            return format!("{SERVER}. At the device, {setup}");
        }
        (Some(_), _) => return SERVER.into(),
        (None, _) => {}
    }
    const USUAL: &str = "Switch the device on and enable its serial output; check that the cable carries data and that this is the right port";
    let hint = |device: &Device| format!("\n--device {}: {}", device.name, device.setup);
    let candidates = devices::DEVICES.into_iter().filter(|device| {
        !device.setup.is_empty() && (link.device.is_some() || !device.has(Ability::NamesPatients))
    });
    let hints: String = candidates
        .filter(|device| link.device.is_none_or(|named| named.name == device.name))
        .map(hint)
        .collect();
    match link.device {
        None => format!("{USUAL}. These must be named, or set up first:{hints}"),
        Some(_) => format!("{USUAL}{hints}"),
    }
}

/// Where it is not, whatever was decoded is chance, and says nothing of the cable or the sensor.
pub fn is_understood(link: &LinkStatus) -> bool {
    let good_share = link.counts.good_bytes as f64 / link.counts.bytes as f64;
    // One format's checksum can fit every other frame of another.
    let is_another = || {
        let found = devices::detect(&link.tail, None, None, None).map(|found| found.device);
        found.zip(link.device).is_some_and(|(found, device)| {
            found.name != device.name && found.timing != Timing::Unclocked
        })
    };
    link.counts.frames > 0
        && (good_share > CLEAN_SHARE || (good_share > LEAST_GOOD_SHARE && !is_another()))
}

fn protocol(link: &LinkStatus, is_understood: bool, has_samples: bool) -> Check {
    const READABLE: &str = "The text is readable, so the speed is right. \
        Read what it says below, and have the board print lines such as `HR:72, SpO2:96`";
    let device = if is_understood { link.device } else { None };
    match (device, &link.doubt) {
        (Some(device), Some(doubt)) => Check::new(
            "protocol",
            Verdict::Warn,
            format!("{}: {doubt}", device.name),
            "Name the device with --device",
        ),
        (Some(device), None)
            if !has_samples && link.measured_hz.is_some() && device.timing != Timing::Blocks =>
        {
            Check::new(
                "protocol",
                Verdict::Fail,
                format!("{}, with no signal that is recognised", device.name),
                "Say which column is which with --signal KIND=NAME",
            )
        }
        (Some(device), None) if !has_samples && device.timing == Timing::Blocks => Check::new(
            "protocol",
            Verdict::Fail,
            format!("{}, with no sensor that gives a reading", device.name),
            "Put a sensor on the patient",
        ),
        (Some(device), None) => Check::new(
            "protocol",
            Verdict::Pass,
            format!("{}, {}", device.name, device.description),
            "",
        ),
        (None, _) => {
            let advice = match devices::detect(&link.tail, None, None, None) {
                Some(found) if link.device.is_none_or(|named| named.name != found.device.name) => {
                    format!("The bytes look like {0}: try --device {0}", found.device.name)
                }
                _ if devices::is_readable(&link.tail) => READABLE.into(),
                _ if link.baud == 0 && link.device.is_some() => "Check the output format in the device's menu".into(),
                _ => "Give the line speed with --baud, and check the output format in the device's menu".into(),
            };
            Check::new(
                "protocol",
                Verdict::Fail,
                link.device
                    .map_or("the data is in no known format".into(), |device| {
                        format!("the data is not {}", device.name)
                    }),
                &advice,
            )
        }
    }
}

fn rate(link: &LinkStatus, sample_rate_hz: Option<f64>) -> Check {
    if link
        .device
        .is_some_and(|device| device.timing == Timing::Blocks)
    {
        const SLOW_PATIENCE_S: f64 = 45.0;
        return match link.patience_s > SLOW_PATIENCE_S {
            true => Check::new(
                "rate",
                Verdict::Warn,
                "numbers come too seldom for an alarm to be in time",
                "Shorten the interval at the monitor, and rely on its own alarms",
            ),
            false => Check::new("rate", Verdict::Pass, "the device keeps its own time", ""),
        };
    }
    let Some(measured_hz) = link.measured_hz else {
        return Check::new(
            "rate",
            Verdict::Warn,
            "too few frames to measure",
            "Wait, or give `check` more --seconds",
        );
    };
    let timing = link.device.map(|device| device.timing);
    match (
        if link.has_stamps {
            sample_rate_hz
        } else {
            link.nominal_hz
        },
        timing,
    ) {
        (Some(nominal_hz), _) => {
            let detail = format!("{measured_hz:.1} Hz measured, {nominal_hz:.0} Hz nominal");
            Check::graded(
                "rate",
                (measured_hz / nominal_hz - 1.0).abs(),
                RATE_BOUNDS,
                detail,
                "Check the device's sample rate, and give the true one with --rate",
            )
        }
        (None, Some(Timing::OneOf(_))) => Check::new(
            "rate",
            Verdict::Warn,
            format!("{measured_hz:.1} Hz measured, which no usual sketch sends"),
            "Check the sketch, or give its rate with --rate",
        ),
        (None, _) => Check::new(
            "rate",
            Verdict::Pass,
            format!("{measured_hz:.1} Hz measured; no sample clock"),
            "",
        ),
    }
}

fn frames(link: &LinkStatus) -> Check {
    let counts = link.counts;
    let (cause, advice) = match (counts.bursts, counts.cuts) {
        (0, 0) => ("", ""),
        (bursts, cuts) if bursts > cuts => (
            ": noise on the line",
            "Use a shorter, shielded cable away from motors and chargers, and check the ground",
        ),
        _ => (
            ": bytes are being dropped",
            "Try another USB adapter or a socket without a hub, and close other programs that use the port",
        ),
    };
    let detail = format!(
        "{} good, {} lost, {} bad{cause}",
        counts.frames, counts.lost_frames, counts.bad_frames
    );
    Check::graded(
        "frames",
        counts.lost_frames as f64 / counts.frames as f64,
        LOSS_BOUNDS,
        detail,
        advice,
    )
}
