//! A monitor that sends a message of numbers and one of waves each second, as Mindray's N series does.

use std::fmt::Write;

use chrono::DateTime;

use super::{DEVICE, frame};
use crate::devices::protocol::{Moment, SIMULATED_EPOCH_S, SimulatedMonitor};

const INVALID: i32 = 32_767;
const PER_MINUTE: u32 = 264_864;
const MMHG: u32 = 266_016;
const NO_UNIT: u32 = 262_656;

struct Wave {
    code: u32,
    /// It has one sample to this many of the ECG.
    every: usize,
    unit: u32,
    per_count: f32,
    value: fn(&Moment) -> f32,
}

const WAVES: [Wave; 3] = [
    Wave {
        code: 131_330,
        every: 1,
        unit: 266_418,
        per_count: 0.005,
        value: |moment| moment.ecg_mv,
    },
    Wave {
        code: 150_452,
        every: 2,
        unit: NO_UNIT,
        per_count: 0.001,
        value: |moment| moment.pleth,
    },
    Wave {
        code: 151_780,
        every: 5,
        unit: NO_UNIT,
        per_count: 0.001,
        value: |moment| moment.chest,
    },
];

#[derive(Clone, Debug, Default)]
pub struct Monitor {
    samples: Vec<Moment>,
}

/// `span_s` is how long the message covers.
fn head(time_s: f64, span_s: f64) -> String {
    let stamp = |time_s: f64| {
        DateTime::from_timestamp(SIMULATED_EPOCH_S + time_s.round() as i64, 0)
            .unwrap_or_default()
            .format("%Y%m%d%H%M%S+0000")
    };
    let start = stamp(time_s - span_s);
    let end = stamp(time_s);
    format!(
        "MSH|^~\\&|bedside simulator||||{end}||ORU^R01^ORU_R01|{time_s:.0}-{span_s}|P|2.6|||AL|NE||UNICODE UTF-8\r\
        PID|||SIM0001||Simulated^Patient||19700101\rPV1||I|SIM^^bed1\rOBR|1||||||{start}|{end}\r"
    )
}

fn numbers(moment: &Moment) -> String {
    let mut values = vec![
        (147_842, PER_MINUTE, moment.pulse_bpm.round()),
        (150_456, 262_688, moment.spo2_pct),
        (149_530, PER_MINUTE, moment.pulse_bpm.round()),
        (151_578, 264_928, moment.breaths_bpm),
        (150_344, 268_192, moment.temperature_c),
    ];
    if let Some([systolic, mean, diastolic]) = moment.pressure_mmhg {
        values.extend([
            (150_021, MMHG, systolic),
            (150_023, MMHG, mean),
            (150_022, MMHG, diastolic),
        ]);
    }
    let flag = if moment.is_demonstration { "DEMO" } else { "" };
    let mut text = head(moment.time_s, 0.0);
    if moment.is_detached {
        values.clear();
    }
    for (code, unit, value) in values {
        let _ = write!(
            text,
            "OBX||NM|{code}^^MDC|1.1.1.{code}|{value:.1}|{unit}^^MDC||{flag}|||R\r"
        );
    }
    text
}

fn waves(second: &[Moment], time_s: f64) -> String {
    let mut text = head(time_s, 1.0);
    for Wave {
        code,
        every,
        unit,
        per_count,
        value,
    } in WAVES
    {
        let count = |moment: &Moment| {
            if moment.is_detached {
                INVALID
            } else {
                (value(moment) / per_count).round() as i32
            }
            .to_string()
        };
        let samples = Vec::from_iter(second.iter().step_by(every).map(count)).join("^");
        let rate_hz = second.len() / every;
        let _ = write!(
            text,
            "OBX||NA|{code}^^MDC|1.1.2.{code}|{samples}\r\
            OBX||NM|0^MDC_ATTR_SAMP_RATE^MDC|1.1.2.{code}.1|{rate_hz}|264640^^MDC\r\
            OBX||NM|2381^MDC_ATTR_NU_MSMT_RES^MDC|1.1.2.{code}.2|{per_count}|{unit}^^MDC\r\
            OBX||NM|262196^MDC_EVT_INOP^MDC|1.1.2.{code}.3|{INVALID}\r"
        );
    }
    text
}

impl SimulatedMonitor for Monitor {
    fn hear(&mut self, _: &[u8], _: f64, _: &mut Vec<u8>) {}

    fn sample(&mut self, moment: &Moment, out: &mut Vec<u8>) {
        self.samples.push(*moment);
        if self.samples.len() == DEVICE.rate_hz as usize {
            out.extend(frame(numbers(moment).as_bytes()));
            out.extend(frame(
                waves(&std::mem::take(&mut self.samples), moment.time_s).as_bytes(),
            ));
        }
    }
}
