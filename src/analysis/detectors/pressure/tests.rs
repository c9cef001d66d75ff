use super::reading::PressureReading;
use crate::analysis::engine::Summary;
use crate::analysis::testing::*;
use crate::analysis::vocabulary::{BpMethod, CuffRange, Settings};
use crate::dsp::Moments;
use crate::signal::{EventKind, Kind, Packet};
use crate::simulate::{Artery, Cuff};

/// The cuff's deflation starts after this long.
const INFLATION_S: f64 = 5.0;

struct Arm {
    cuff: Cuff,
    pulses_s: Vec<f64>,
    knocks_s: Vec<f64>,
    seed: u64,
}

impl Arm {
    fn new(systolic: f64, diastolic: f64, mut interval_s: impl FnMut() -> f64) -> Self {
        let pulses_s = std::iter::successors(Some(0.0), |time_s| Some(time_s + interval_s()))
            .take(400)
            .collect();
        Self {
            cuff: Cuff::new(systolic, diastolic),
            pulses_s,
            knocks_s: Vec::new(),
            seed: 1,
        }
    }

    fn at(&self, time_s: f64) -> (f64, f64) {
        let pulse_s =
            time_s - self.pulses_s[self.pulses_s.partition_point(|&pulse_s| pulse_s <= time_s) - 1];
        let (mmhg, sound) = self.cuff.at(
            time_s,
            pulse_s,
            (pulse_s / 0.1).min(1.0) * (-(pulse_s - 0.1).max(0.0) / 0.25).exp(),
        );
        let knock = |at_s: &f64| {
            if time_s > *at_s {
                (-(time_s - at_s) / 0.015).exp() * (900.0 * time_s).sin()
            } else {
                0.0
            }
        };
        (mmhg, sound + self.knocks_s.iter().map(knock).sum::<f64>())
    }

    fn sound(&self, rate_hz: f64, from_s: f64, to_s: f64) -> Vec<f32> {
        let mut noise = noise(self.seed);
        sampled(rate_hz, to_s - from_s, |t| {
            self.at(from_s + t).1 + 0.015 * (rate_hz / 2000.0).sqrt() * noise()
        })
    }

    /// The deflation alone, with its range, as a sound file has it.
    fn heard(
        &self,
        method: BpMethod,
        rate_hz: f64,
        from_s: f64,
        change: impl Fn(f64, f32) -> f32,
    ) -> Summary {
        let to_s = self.cuff.duration_s();
        let mut settings = Settings::default();
        settings.pressure.method = method;
        settings.pressure.range = CuffRange::new(
            self.cuff.at(from_s, 9.0, 0.3).0 as f32,
            self.cuff.at(to_s, 9.0, 0.3).0 as f32,
        );
        let values = (0..)
            .zip(self.sound(rate_hz, from_s, to_s))
            .map(|(n, value)| change(from_s + f64::from(n) / rate_hz, value))
            .collect();
        finished(engine(
            settings,
            [samples(Kind::Sound, 0.0, rate_hz, values)],
        ))
    }

    fn cuff_signal(&self, start_s: f64) -> Packet {
        let mut noise = noise(self.seed);
        samples(
            Kind::Cuff,
            start_s,
            100.0,
            sampled(100.0, self.cuff.duration_s() + 5.0, |t| {
                self.at(t).0 + 0.08 * noise()
            }),
        )
    }
}

fn steady() -> Arm {
    Arm::new(120.0, 80.0, || 0.8)
}

#[track_caller]
fn only(summary: Summary) -> PressureReading {
    let mut readings = summary.pressure.unwrap();
    assert_eq!(readings.len(), 1, "{:?}", summary.warnings);
    readings.remove(0)
}

#[track_caller]
fn assert_reads(reading: &PressureReading, systolic: f64, diastolic: f64, tolerance: f64) {
    assert_near(
        reading.pressures.systolic_mmhg.unwrap(),
        systolic,
        tolerance,
    );
    assert_near(
        reading.pressures.diastolic_mmhg.unwrap(),
        diastolic,
        tolerance,
    );
}

#[test]
fn a_hundred_arms_are_within_3_and_4_mmhg_by_sound_and_nearly_so_by_oscillometry() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut errors = [Moments::default(); 4];
    for seed in 0..100 {
        let share = f64::from(seed) / 99.0;
        let systolic = 80.0 + 120.0 * share;
        let diastolic = 50.0 + 70.0 * share;
        let period_s = 0.55 + 0.55 * rng.f64();
        let mut arm = Arm::new(systolic, diastolic, || period_s * (0.95 + 0.1 * rng.f64()));
        arm.cuff.deflation_mmhg_per_s = 2.0 + rng.f64();
        arm.cuff = arm.cuff.over(Artery {
            collapse_mmhg: 7.0 + 7.0 * rng.f64(),
            distension_mmhg: 18.0 + 18.0 * rng.f64(),
            upstream_share: 0.2 * rng.f64(),
        });
        (arm.seed, arm.knocks_s) = (
            seed as u64,
            (0..3)
                .map(|_| INFLATION_S + rng.f64() * (arm.cuff.duration_s() - INFLATION_S))
                .collect(),
        );
        let heard =
            only(arm.heard(BpMethod::Beats, 2000.0, INFLATION_S, |_, value| value)).pressures;
        let oscillometric = only(finished(engine(
            Settings::default(),
            [arm.cuff_signal(0.0)],
        )))
        .pressures;
        let found = [
            (heard.systolic_mmhg, systolic),
            (heard.diastolic_mmhg, diastolic),
            (oscillometric.systolic_mmhg, systolic),
            (oscillometric.diastolic_mmhg, diastolic),
        ];
        for (error, (value, wanted)) in errors.iter_mut().zip(found) {
            error.add(f64::from(value.unwrap()) - wanted);
        }
    }
    for (name, error) in [
        "beats systolic",
        "beats diastolic",
        "oscillometry systolic",
        "oscillometry diastolic",
    ]
    .into_iter()
    .zip(errors)
    {
        let mean = error.mean().unwrap();
        let deviation = error.deviation().unwrap();
        println!("{name}: mean error {mean:.1}, SD {deviation:.1} mmHg");
        // Oscillometry's shares were tuned on real arms, and read this artery a little low. ISO 81060-2 asks for 5 and 8.
        let (most_mean, most_deviation) = if name.starts_with("beats") {
            (3.0, 4.0)
        } else {
            (4.0, 4.2)
        };
        assert!(
            mean.abs() <= most_mean && deviation <= most_deviation,
            "{name}"
        );
    }
}

#[test]
fn the_same_sound_reads_the_same_at_any_rate_and_level() {
    let wanted = only(steady().heard(BpMethod::Beats, 8000.0, INFLATION_S, |_, value| value));
    assert_reads(&wanted, 120.0, 80.0, 2.5);
    assert_eq!(
        (wanted.pulse_bpm, wanted.quality),
        (Some(75.0), Some("good"))
    );
    for (rate_hz, level) in [(2000.0, 1e-3), (11_025.0, 1.0), (44_100.0, 0.1)] {
        let reading = only(
            steady().heard(BpMethod::Beats, rate_hz, INFLATION_S, |_, value| {
                level * value
            }),
        );
        assert_reads(
            &reading,
            wanted.pressures.systolic_mmhg.unwrap().into(),
            wanted.pressures.diastolic_mmhg.unwrap().into(),
            0.0,
        );
    }
}

#[test]
fn a_missed_beat_an_auscultatory_gap_and_an_irregular_pulse_are_bridged() {
    for silent_s in [22.3..22.6, 19.0..24.0] {
        let reading = only(
            steady().heard(BpMethod::Beats, 2000.0, INFLATION_S, |t, value| {
                if silent_s.contains(&t) {
                    value.clamp(-0.015, 0.015)
                } else {
                    value
                }
            }),
        );
        assert_reads(&reading, 120.0, 80.0, 2.5);
    }
    for seed in 0..5 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let reading = only(Arm::new(140.0, 85.0, || 0.45 + 0.7 * rng.f64()).heard(
            BpMethod::Beats,
            2000.0,
            INFLATION_S,
            |_, value| value,
        ));
        assert_reads(&reading, 140.0, 85.0, 5.0);
    }
}

#[test]
fn density_finds_the_stretch_of_sounds() {
    let reading = only(steady().heard(BpMethod::Density, 8000.0, INFLATION_S, |_, value| value));
    assert_eq!(reading.method, "density");
    assert_reads(&reading, 120.0, 80.0, 10.0);
}

#[test]
fn silence_noise_and_a_few_knocks_give_no_reading_and_a_reason() {
    let knocks = Arm {
        knocks_s: vec![6.0, 7.3, 9.9, 10.4, 14.0],
        ..steady()
    };
    for method in [BpMethod::Beats, BpMethod::Density] {
        for (values, reason) in [
            (vec![0.0; 40_000], "silent"),
            (steady().sound(2000.0, 50.0, 110.0), "steady noise"),
            (knocks.sound(2000.0, 5.0, 16.0), "fewer than 5"),
        ] {
            let mut settings = Settings::default();
            settings.pressure.method = method;
            let summary = finished(engine(
                settings,
                [samples(Kind::Sound, 0.0, 2000.0, values)],
            ));
            assert!(
                summary.pressure.unwrap().is_empty() && summary.warnings[0].contains(reason),
                "{:?}",
                summary.warnings
            );
        }
    }
    let mut noise = noise(1);
    let no_pulse = analysed(
        Kind::Cuff,
        100.0,
        sampled(100.0, 50.0, |t| 160.0 - 3.0 * t + 0.3 * noise()),
    );
    assert!(no_pulse.pressure.unwrap().is_empty());
}

#[test]
fn without_a_cuff_pressure_there_are_sounds_and_no_pressures() {
    let reading = only(analysed(
        Kind::Sound,
        2000.0,
        steady().sound(2000.0, 0.0, 42.0),
    ));
    assert_eq!(
        (reading.pressures.systolic_mmhg, reading.pulse_bpm),
        (None, Some(75.0))
    );
    assert_near(reading.first_sound_s.unwrap(), 16.8, 0.05);
    assert!(reading.warnings[0].contains("--cuff-range"));
}

#[test]
fn a_fast_deflation_and_too_little_inflation_draw_warnings() {
    let mut fast = steady();
    fast.cuff.deflation_mmhg_per_s = 6.0;
    assert!(
        only(fast.heard(BpMethod::Beats, 2000.0, INFLATION_S, |_, value| value)).warnings[0]
            .contains("too fast")
    );
    assert!(
        only(steady().heard(BpMethod::Beats, 2000.0, 19.0, |_, value| value)).warnings[0]
            .contains("begin at once")
    );
}

#[test]
fn each_measurement_in_a_stream_is_read_within_3_s_by_both_methods() {
    let arm = steady();
    let length_s = steady().cuff.duration_s() + 5.0;
    // In the second measurement the microphone hears another arm.
    let sounds = [
        (0.0, steady()),
        (
            100.0,
            Arm {
                cuff: Cuff::new(120.0, 105.0),
                ..steady()
            },
        ),
    ];
    let packets = sounds.iter().flat_map(|(start_s, heard)| {
        [
            arm.cuff_signal(*start_s),
            samples(
                Kind::Sound,
                *start_s,
                2000.0,
                heard.sound(2000.0, 0.0, length_s),
            ),
        ]
    });
    let mut engine = engine(
        Settings::default(),
        packets.chain([Packet::Until(arm.cuff.duration_s() + 3.0)]),
    );
    assert_eq!(engine.status().pressure.unwrap().readings.len(), 1);
    engine.push(Packet::Until(200.0));
    let readings = finished(engine).pressure.unwrap();
    assert_reads(&readings[0], 120.0, 80.0, 2.5);
    assert_near(
        readings[0].oscillometry.unwrap().mean_mmhg.unwrap(),
        93.3,
        4.0,
    );
    assert_eq!(
        (
            readings[0].methods_disagree,
            readings[1].methods_disagree,
            readings[1].quality
        ),
        (Some(false), Some(true), Some("poor"))
    );
}

#[test]
fn a_reading_at_the_very_end_is_held_against_the_limits() {
    let alarms = |arm: Arm| {
        let summary = arm.heard(BpMethod::Beats, 2000.0, INFLATION_S, |_, value| value);
        events(&summary, EventKind::Limit)
            .iter()
            .map(|event| event.text.clone())
            .collect::<Vec<_>>()
    };
    let high = alarms(Arm::new(185.0, 80.0, || 0.8));
    assert!(
        matches!(&high[..], [text] if text.starts_with("Systolic high: 18")),
        "{high:?}"
    );
    assert!(alarms(steady()).is_empty());
}
