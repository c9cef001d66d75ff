//! Results as rows for a spreadsheet.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::analysis::{ApneaType, PressureReading, Status, Summary};
use crate::signal::printable;

type Column = (&'static str, fn(&Summary) -> Option<String>);

fn number(value: impl Into<f64>) -> String {
    ((value.into() * 1000.0).round() / 1000.0 + 0.0).to_string()
}

fn last_reading(summary: &Summary) -> Option<&PressureReading> {
    summary.pressure.as_ref()?.last()
}

/// Scripts rely on these names and their order, so a new column goes at the end.
const COLUMNS: [Column; 58] = [
    ("start", |s| s.start.clone()),
    ("duration_s", |s| Some(number(s.duration_s))),
    ("rejected_rows", |s| Some(s.rejected_rows.to_string())),
    ("breaths", |s| {
        Some(s.breathing.as_ref()?.breaths.to_string())
    }),
    ("rate_bpm", |s| s.breathing.as_ref()?.rate_bpm.map(number)),
    ("apnea_rule", |s| {
        Some(s.breathing.as_ref()?.apnea_rule.name().into())
    }),
    ("apneas", |s| {
        Some(s.breathing.as_ref()?.apneas.len().to_string())
    }),
    ("hypopneas", |s| {
        Some(s.breathing.as_ref()?.hypopneas.len().to_string())
    }),
    ("ahi", |s| s.breathing.as_ref()?.ahi.map(number)),
    ("leak_l", |s| s.breathing.as_ref()?.leak_l.map(number)),
    ("leak_median_lpm", |s| {
        s.breathing.as_ref()?.leak_median_lpm.map(number)
    }),
    ("leak_p95_lpm", |s| {
        s.breathing.as_ref()?.leak_p95_lpm.map(number)
    }),
    ("leak_over_24_lpm_s", |s| {
        s.breathing.as_ref()?.leak_over_24_lpm_s.map(number)
    }),
    ("beats", |s| Some(s.heart.as_ref()?.beats.to_string())),
    ("mean_bpm", |s| s.heart.as_ref()?.mean_bpm.map(number)),
    ("sdnn_ms", |s| {
        s.heart.as_ref()?.variability.sdnn_ms.map(number)
    }),
    ("rmssd_ms", |s| {
        s.heart.as_ref()?.variability.rmssd_ms.map(number)
    }),
    ("nn50", |s| {
        Some(s.heart.as_ref()?.variability.nn50?.to_string())
    }),
    ("pnn50_pct", |s| {
        s.heart.as_ref()?.variability.pnn50_pct.map(number)
    }),
    ("apnea_minutes_per_hour", |s| {
        s.sleep.as_ref()?.apnea_minutes_per_hour.map(number)
    }),
    ("apnea_screening", |s| {
        s.sleep.as_ref()?.apnea_screening.map(String::from)
    }),
    ("cuff_readings", |s| {
        Some(s.pressure.as_ref()?.len().to_string())
    }),
    ("systolic_mmhg", |s| {
        last_reading(s)?.pressures.systolic_mmhg.map(number)
    }),
    ("diastolic_mmhg", |s| {
        last_reading(s)?.pressures.diastolic_mmhg.map(number)
    }),
    ("mean_mmhg", |s| {
        last_reading(s)?.pressures.mean_mmhg.map(number)
    }),
    ("pulse_bpm", |s| last_reading(s)?.pulse_bpm.map(number)),
    ("method", |s| Some(last_reading(s)?.method.into())),
    ("quality", |s| last_reading(s)?.quality.map(String::from)),
    ("first_sound_s", |s| {
        last_reading(s)?.first_sound_s.map(number)
    }),
    ("last_sound_s", |s| {
        last_reading(s)?.last_sound_s.map(number)
    }),
    ("spo2_mean_pct", |s| s.oxygen.as_ref()?.mean_pct.map(number)),
    ("spo2_min_pct", |s| s.oxygen.as_ref()?.min_pct.map(number)),
    ("t90_s", |s| s.oxygen.as_ref()?.t90_s.map(number)),
    ("odi3", |s| s.oxygen.as_ref()?.odi3.map(number)),
    ("odi4", |s| s.oxygen.as_ref()?.odi4.map(number)),
    ("episodes", |s| {
        Some(s.oxygen.as_ref()?.episodes.len().to_string())
    }),
    ("warnings", |s| Some(text_cell(&s.warnings.join("; ")))),
    ("ventricular_beats_per_min", |s| {
        s.heart.as_ref()?.ventricular_beats_per_min.map(number)
    }),
    ("atrial_fibrillation_pct", |s| {
        s.heart.as_ref()?.atrial_fibrillation_pct.map(number)
    }),
    ("etco2_mean_mmhg", |s| {
        s.capnography.as_ref()?.etco2_mean_mmhg.map(number)
    }),
    ("abp_systolic_mean_mmhg", |s| {
        s.arterial.as_ref()?.systolic_mean_mmhg.map(number)
    }),
    ("abp_diastolic_mean_mmhg", |s| {
        s.arterial.as_ref()?.diastolic_mean_mmhg.map(number)
    }),
    ("map_mean_mmhg", |s| {
        s.arterial.as_ref()?.map_mean_mmhg.map(number)
    }),
    ("temperature_mean_c", |s| {
        Some(number(s.temperature.as_ref()?.mean_c))
    }),
    ("ahi_rule", |s| Some(s.breathing.as_ref()?.ahi_rule.key())),
    ("breathing_valid_s", |s| {
        Some(number(s.breathing.as_ref()?.valid_s))
    }),
    ("obstructive_apneas", |s| {
        Some(
            s.breathing
                .as_ref()?
                .count_of(ApneaType::Obstructive)?
                .to_string(),
        )
    }),
    ("central_apneas", |s| {
        Some(
            s.breathing
                .as_ref()?
                .count_of(ApneaType::Central)?
                .to_string(),
        )
    }),
    ("mixed_apneas", |s| {
        Some(
            s.breathing
                .as_ref()?
                .count_of(ApneaType::Mixed)?
                .to_string(),
        )
    }),
    ("mask_median_cmh2o", |s| {
        s.breathing.as_ref()?.mask_median_cmh2o.map(number)
    }),
    ("mask_p95_cmh2o", |s| {
        s.breathing.as_ref()?.mask_p95_cmh2o.map(number)
    }),
    ("machine_ahi", |s| s.machine?.ahi.map(number)),
    ("spo2_valid_s", |s| Some(number(s.oxygen.as_ref()?.valid_s))),
    ("hypoxic_burden", |s| {
        s.oxygen.as_ref()?.hypoxic_burden.map(number)
    }),
    ("scored_s", |s| Some(number(s.breathing.as_ref()?.scored_s))),
    ("event_burden", |s| {
        s.oxygen.as_ref()?.event_burden.map(number)
    }),
    ("review_edits", |s| {
        Some(s.review.as_ref()?.edits.to_string())
    }),
    ("reviewed_by", |s| {
        Some(text_cell(&s.review.as_ref()?.by.join(", ")))
    }),
];

/// Text that a spreadsheet will not run as a formula.
pub fn text_cell(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text
    }
}

/// The crate's own conversion would hide a closed pipe.
pub fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

fn write_record(
    out: &mut dyn Write,
    cells: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(cells).map_err(io_error)?;
    writer.flush()
}

pub fn write_header(out: &mut dyn Write) -> io::Result<()> {
    write_record(
        out,
        ["file", "error"]
            .into_iter()
            .chain(COLUMNS.map(|column| column.0)),
    )
}

pub fn write_row(
    out: &mut dyn Write,
    file: &str,
    outcome: Result<&Summary, &str>,
) -> io::Result<()> {
    let values = COLUMNS.map(|column| outcome.ok().and_then(column.1).unwrap_or_default());
    write_record(
        out,
        [
            text_cell(file),
            text_cell(outcome.err().unwrap_or_default()),
        ]
        .into_iter()
        .chain(values),
    )
}

/// A row for each instant at which SpO2 or rSO2 has a sample, around each hypoxic episode.
pub fn write_episodes(out: &mut dyn Write, status: &Status) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer
        .write_record([
            "episode",
            "time_s",
            "clock",
            "from_start_s",
            "in_episode",
            "spo2_pct",
            "rso2_pct",
            "second_rso2_pct",
        ])
        .map_err(io_error)?;
    let Some(oxygen) = &status.oxygen else {
        return writer.flush();
    };
    for (count, episode) in (1_u32..).zip(oxygen.episodes()) {
        let ((from_s, to_s), mut rows) =
            (episode.window_s(), BTreeMap::<i64, [Option<f32>; 3]>::new());
        for (column, series) in [&oxygen.spo2, &oxygen.rso2[0], &oxygen.rso2[1]]
            .into_iter()
            .enumerate()
        {
            for sample in series.between(from_s, to_s) {
                rows.entry((1000.0 * sample.time_s).round() as i64)
                    .or_default()[column] = Some(sample.value)
            }
        }
        for (time_ms, values) in rows {
            let (time_s, into_s) = (
                time_ms as f64 / 1000.0,
                time_ms as f64 / 1000.0 - episode.start_s,
            );
            let is_within = (-1e-3..episode.duration_s - 1e-3).contains(&into_s);
            let place = [
                count.to_string(),
                number(time_s),
                status.clock.iso(time_s).unwrap_or_default(),
                number(into_s),
                u8::from(is_within).to_string(),
            ];
            writer
                .write_record(
                    place
                        .into_iter()
                        .chain(values.map(|value| value.map(number).unwrap_or_default())),
                )
                .map_err(io_error)?;
        }
    }
    writer.flush()
}
