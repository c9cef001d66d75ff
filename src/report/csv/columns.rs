//! The columns of a summary's row.

use super::cells::{number, text_cell};
use crate::analysis::{ApneaType, HeartSummary, PressureReading, Summary};

#[derive(Clone, Copy)]
pub struct Column {
    pub name: &'static str,
    pub meaning: &'static str,
    pub(super) value: fn(&Summary) -> Option<String>,
}

const fn column(
    name: &'static str,
    meaning: &'static str,
    value: fn(&Summary) -> Option<String>,
) -> Column {
    Column {
        name,
        meaning,
        value,
    }
}

const fn heart(summary: &Summary) -> Option<&HeartSummary> {
    summary.heart.as_ref()
}

fn last_reading(summary: &Summary) -> Option<&PressureReading> {
    summary.pressure.as_ref()?.last()
}

/// Scripts rely on these names and their order, so a new column goes at the end.
pub const COLUMNS: [Column; 97] = [
    column("start", "When the recording began, in ISO 8601", |s| {
        s.start.clone()
    }),
    column("duration_s", "Its length", |s| Some(number(s.duration_s))),
    column(
        "rejected_rows",
        "Rows of a table that could not be used",
        |s| Some(s.rejected_rows.to_string()),
    ),
    column("breaths", "Breaths found", |s| {
        Some(s.breathing.as_ref()?.breaths.to_string())
    }),
    column("rate_bpm", "Mean breaths a minute", |s| {
        s.breathing.as_ref()?.rate_bpm.map(number)
    }),
    column("apnea_rule", "The rule that apneas were scored by", |s| {
        Some(s.breathing.as_ref()?.apnea_rule.name().into())
    }),
    column("apneas", "Apneas scored", |s| {
        Some(s.breathing.as_ref()?.apneas.len().to_string())
    }),
    column("hypopneas", "Hypopneas scored", |s| {
        Some(s.breathing.as_ref()?.hypopneas.len().to_string())
    }),
    column("ahi", "Apneas and hypopneas an hour", |s| {
        s.breathing.as_ref()?.ahi.map(number)
    }),
    column("leak_l", "Litres that leaked from the mask", |s| {
        s.breathing.as_ref()?.leak_l.map(number)
    }),
    column("leak_median_lpm", "Median leak", |s| {
        s.breathing.as_ref()?.leak_median_lpm.map(number)
    }),
    column("leak_p95_lpm", "95th percentile of the leak", |s| {
        s.breathing.as_ref()?.leak_p95_lpm.map(number)
    }),
    column(
        "leak_over_24_lpm_s",
        "Time with a leak over 24 L/min",
        |s| s.breathing.as_ref()?.leak_over_24_lpm_s.map(number),
    ),
    column("beats", "Heartbeats found", |s| {
        Some(heart(s)?.beats.to_string())
    }),
    column("mean_bpm", "Mean heart rate", |s| {
        heart(s)?.rates.mean_bpm.map(number)
    }),
    column(
        "sdnn_ms",
        "Standard deviation of normal beat intervals",
        |s| heart(s)?.variability.sdnn_ms.map(number),
    ),
    column(
        "rmssd_ms",
        "Root mean square of their successive differences",
        |s| heart(s)?.variability.rmssd_ms.map(number),
    ),
    column(
        "nn50",
        "Successive intervals that differ by over 50 ms",
        |s| Some(heart(s)?.variability.nn50?.to_string()),
    ),
    column("pnn50_pct", "The same as a share", |s| {
        heart(s)?.variability.pnn50_pct.map(number)
    }),
    column(
        "apnea_minutes_per_hour",
        "Minutes an hour that show sleep apnea in the ECG or SpO2",
        |s| s.sleep.as_ref()?.apnea_minutes_per_hour.map(number),
    ),
    column("apnea_screening", "The screening's verdict", |s| {
        s.sleep
            .as_ref()?
            .apnea_screening
            .map(|result| result.to_string())
    }),
    column("cuff_readings", "Blood pressure readings", |s| {
        Some(s.pressure.as_ref()?.len().to_string())
    }),
    column(
        "systolic_mmhg",
        "The last reading's systolic pressure",
        |s| last_reading(s)?.pressures.systolic_mmhg.map(number),
    ),
    column("diastolic_mmhg", "Its diastolic pressure", |s| {
        last_reading(s)?.pressures.diastolic_mmhg.map(number)
    }),
    column("mean_mmhg", "Its mean pressure", |s| {
        last_reading(s)?.pressures.mean_mmhg.map(number)
    }),
    column("pulse_bpm", "Its pulse", |s| {
        last_reading(s)?.pulse_bpm.map(number)
    }),
    column("method", "How it was measured", |s| {
        Some(last_reading(s)?.method.into())
    }),
    column("quality", "Whether it is good, fair or poor", |s| {
        last_reading(s)?.quality.map(String::from)
    }),
    column("first_sound_s", "Its first Korotkoff sound", |s| {
        last_reading(s)?.first_sound_s.map(number)
    }),
    column("last_sound_s", "Its last Korotkoff sound", |s| {
        last_reading(s)?.last_sound_s.map(number)
    }),
    column("spo2_mean_pct", "Mean SpO2", |s| {
        s.oxygen.as_ref()?.mean_pct.map(number)
    }),
    column("spo2_min_pct", "Lowest SpO2", |s| {
        s.oxygen.as_ref()?.min_pct.map(number)
    }),
    column("t90_s", "Time with SpO2 below 90 %", |s| {
        s.oxygen.as_ref()?.t90_s.map(number)
    }),
    column("odi3", "Desaturations of 3 points an hour", |s| {
        s.oxygen.as_ref()?.odi3.map(number)
    }),
    column("odi4", "Desaturations of 4 points an hour", |s| {
        s.oxygen.as_ref()?.odi4.map(number)
    }),
    column("episodes", "Hypoxic episodes", |s| {
        Some(s.oxygen.as_ref()?.episodes.len().to_string())
    }),
    column("warnings", "Every warning, parted by semicolons", |s| {
        Some(text_cell(&s.warnings.join("; ")))
    }),
    column(
        "ventricular_beats_per_min",
        "Ventricular beats a minute",
        |s| heart(s)?.ventricular_beats_per_min.map(number),
    ),
    column(
        "atrial_fibrillation_pct",
        "Share of the judged time in atrial fibrillation",
        |s| heart(s)?.atrial_fibrillation_pct.map(number),
    ),
    column("etco2_mean_mmhg", "Mean end-tidal CO2", |s| {
        s.capnography.as_ref()?.etco2_mean_mmhg.map(number)
    }),
    column(
        "abp_systolic_mean_mmhg",
        "Mean of the arterial systolic pressure",
        |s| s.arterial.as_ref()?.systolic_mean_mmhg.map(number),
    ),
    column(
        "abp_diastolic_mean_mmhg",
        "Mean of the arterial diastolic pressure",
        |s| s.arterial.as_ref()?.diastolic_mean_mmhg.map(number),
    ),
    column("map_mean_mmhg", "Mean of the mean arterial pressure", |s| {
        s.arterial.as_ref()?.map_mean_mmhg.map(number)
    }),
    column("temperature_mean_c", "Mean temperature", |s| {
        Some(number(s.temperature.as_ref()?.mean_c))
    }),
    column("ahi_rule", "Which events the AHI counts", |s| {
        Some(s.breathing.as_ref()?.ahi_rule.key())
    }),
    column(
        "breathing_valid_s",
        "Time with a usable breathing signal",
        |s| Some(number(s.breathing.as_ref()?.valid_s)),
    ),
    column("obstructive_apneas", "Apneas with effort", |s| {
        Some(
            s.breathing
                .as_ref()?
                .count_of(ApneaType::Obstructive)?
                .to_string(),
        )
    }),
    column("central_apneas", "Apneas without effort", |s| {
        Some(
            s.breathing
                .as_ref()?
                .count_of(ApneaType::Central)?
                .to_string(),
        )
    }),
    column(
        "mixed_apneas",
        "Apneas that begin without effort and end with it",
        |s| {
            Some(
                s.breathing
                    .as_ref()?
                    .count_of(ApneaType::Mixed)?
                    .to_string(),
            )
        },
    ),
    column("mask_median_cmh2o", "Median mask pressure", |s| {
        s.breathing.as_ref()?.mask_median_cmh2o.map(number)
    }),
    column(
        "mask_p95_cmh2o",
        "95th percentile of the mask pressure",
        |s| s.breathing.as_ref()?.mask_p95_cmh2o.map(number),
    ),
    column(
        "machine_ahi",
        "The AHI by the CPAP machine's own events",
        |s| s.machine?.ahi.map(number),
    ),
    column("spo2_valid_s", "Time with a usable SpO2", |s| {
        Some(number(s.oxygen.as_ref()?.valid_s))
    }),
    column(
        "hypoxic_burden",
        "Area of all desaturations, in %min an hour",
        |s| s.oxygen.as_ref()?.hypoxic_burden.map(number),
    ),
    column("scored_s", "The time that the AHI is over", |s| {
        Some(number(s.breathing.as_ref()?.scored_s))
    }),
    column(
        "event_burden",
        "Area of the desaturations that follow scored events, in %min an hour",
        |s| s.oxygen.as_ref()?.event_burden.map(number),
    ),
    column("review_edits", "Edits that a technician made", |s| {
        Some(s.review.as_ref()?.edits.to_string())
    }),
    column("reviewed_by", "Who made them", |s| {
        Some(text_cell(&s.review.as_ref()?.by.join(", ")))
    }),
    column("patient", "The patient's label or number", |s| {
        Some(text_cell(s.patient.as_ref()?))
    }),
    column(
        "heart_urgent",
        "What is urgent in the ECG, parted by semicolons",
        |s| {
            let kinds = heart(s)?.urgent.iter().map(|own| own.kind.to_string());
            Some(Vec::from_iter(kinds).join("; "))
        },
    ),
    column(
        "heart_readable_s",
        "Time in which the ECG could be read",
        |s| Some(number(heart(s)?.readable_s)),
    ),
    column("slowest_bpm", "Lowest heart rate", |s| {
        Some(number(heart(s)?.rates.slowest?.bpm))
    }),
    column("slowest_time_s", "Its time", |s| {
        Some(number(heart(s)?.rates.slowest?.time_s))
    }),
    column("fastest_bpm", "Highest heart rate", |s| {
        Some(number(heart(s)?.rates.fastest?.bpm))
    }),
    column("fastest_time_s", "Its time", |s| {
        Some(number(heart(s)?.rates.fastest?.time_s))
    }),
    column("ventricular_beats", "Ventricular beats", |s| {
        Some(heart(s)?.ventricular?.beats.to_string())
    }),
    column("ventricular_singles", "Those that stand alone", |s| {
        Some(heart(s)?.ventricular?.singles.to_string())
    }),
    column("ventricular_couplets", "Rows of two", |s| {
        Some(heart(s)?.ventricular?.couplets.to_string())
    }),
    column("ventricular_runs", "Rows of three or more", |s| {
        Some(heart(s)?.ventricular?.runs.to_string())
    }),
    column("ventricular_bigeminy", "Episodes of bigeminy", |s| {
        Some(heart(s)?.ventricular?.bigeminy.to_string())
    }),
    column(
        "ventricular_longest_run_beats",
        "Beats in the longest run",
        |s| Some(heart(s)?.ventricular?.longest_run?.beats.to_string()),
    ),
    column(
        "ventricular_fastest_run_bpm",
        "Rate of the fastest run",
        |s| Some(number(heart(s)?.ventricular?.fastest_run?.bpm)),
    ),
    column("supraventricular_beats", "Supraventricular beats", |s| {
        Some(heart(s)?.supraventricular?.beats.to_string())
    }),
    column("supraventricular_singles", "Those that stand alone", |s| {
        Some(heart(s)?.supraventricular?.singles.to_string())
    }),
    column("supraventricular_couplets", "Rows of two", |s| {
        Some(heart(s)?.supraventricular?.couplets.to_string())
    }),
    column("supraventricular_runs", "Rows of three or more", |s| {
        Some(heart(s)?.supraventricular?.runs.to_string())
    }),
    column("supraventricular_bigeminy", "Episodes of bigeminy", |s| {
        Some(heart(s)?.supraventricular?.bigeminy.to_string())
    }),
    column(
        "supraventricular_longest_run_beats",
        "Beats in the longest run",
        |s| Some(heart(s)?.supraventricular?.longest_run?.beats.to_string()),
    ),
    column(
        "supraventricular_fastest_run_bpm",
        "Rate of the fastest run",
        |s| Some(number(heart(s)?.supraventricular?.fastest_run?.bpm)),
    ),
    column("pauses", "Intervals of over 2 s", |s| {
        Some(heart(s)?.pauses.len().to_string())
    }),
    column(
        "longest_interval_s",
        "The longest interval between two beats",
        |s| heart(s)?.longest_interval_s.map(number),
    ),
    column(
        "atrial_fibrillation_episodes",
        "Episodes of atrial fibrillation",
        |s| Some(heart(s)?.atrial_fibrillation.len().to_string()),
    ),
    column(
        "atrial_fibrillation_bpm",
        "Mean heart rate during them",
        |s| heart(s)?.atrial_fibrillation_rate?.mean_bpm.map(number),
    ),
    column("paced_pct", "Share of the beats that are paced", |s| {
        heart(s)?.paced_pct.map(number)
    }),
    column(
        "vlf_ms2",
        "Power of the normal intervals from 0.003 to 0.04 Hz",
        |s| heart(s)?.spectrum?.vlf_ms2.map(number),
    ),
    column("lf_ms2", "The same from 0.04 to 0.15 Hz", |s| {
        Some(number(heart(s)?.spectrum?.lf_ms2))
    }),
    column("hf_ms2", "The same from 0.15 to 0.4 Hz", |s| {
        Some(number(heart(s)?.spectrum?.hf_ms2))
    }),
    column("lf_hf", "The ratio of those two", |s| {
        heart(s)?.spectrum?.lf_hf.map(number)
    }),
    column("conclusion", "The reviewer's conclusion", |s| {
        Some(text_cell(&s.review.as_ref()?.conclusion.as_ref()?.text))
    }),
    column(
        "second_spo2_mean_pct",
        "Mean SpO2 of a second oximeter",
        |s| s.second_oxygen.as_ref()?.mean_pct.map(number),
    ),
    column("second_spo2_min_pct", "Its lowest", |s| {
        s.second_oxygen.as_ref()?.min_pct.map(number)
    }),
    column("second_t90_s", "Its time below 90 %", |s| {
        s.second_oxygen.as_ref()?.t90_s.map(number)
    }),
    column("second_episodes", "Its hypoxic episodes", |s| {
        Some(s.second_oxygen.as_ref()?.episodes.len().to_string())
    }),
    column(
        "inspiratory_p95_cmh2o",
        "95th percentile of a CPAP machine's own pressure for breathing in",
        |s| Some(number(s.breathing.as_ref()?.inspiratory_cmh2o?.p95)),
    ),
    column("expiratory_p95_cmh2o", "The same for breathing out", |s| {
        Some(number(s.breathing.as_ref()?.expiratory_cmh2o?.p95))
    }),
    column(
        "flow_limitation_p95",
        "The same of its flow limitation",
        |s| Some(number(s.breathing.as_ref()?.flow_limitation?.p95)),
    ),
    column("snore_p95", "The same of its snore index", |s| {
        Some(number(s.breathing.as_ref()?.snore?.p95))
    }),
];
