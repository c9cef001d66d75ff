//! Whole screens of the bed, and how they share their room.

use super::reading::{SIZES, assert_numbers_apart, with_styles};
use super::*;
use crate::analysis::Profile;
use crate::devices::Moment;
use crate::signal::{Block, CuffReading, Grid, Kind, Packet};
use crate::simulate::Patient;

type Sensor = (Kind, f64, fn(&Moment) -> f32);

const OXIMETER: &[Sensor] = &[
    (Kind::Spo2, 1.0, |moment| moment.spo2_pct),
    (Kind::Pulse, 1.0, |moment| moment.pulse_bpm),
    (Kind::Pleth, 75.0, |moment| moment.pleth),
];
const HOLTER: &[Sensor] = &[
    (Kind::Ecg, 250.0, |moment| moment.ecg_mv),
    (Kind::SecondEcg, 250.0, |moment| -0.6 * moment.ecg_mv),
];
const OTHERS: &[Sensor] = &[
    (Kind::Flow, 25.0, |moment| moment.flow_lps),
    (Kind::MaskPressure, 25.0, |moment| moment.mask_cmh2o),
    (Kind::Leak, 1.0, |_| 6.0),
    (Kind::Abp, 125.0, |moment| moment.abp_mmhg),
    (Kind::Co2, 25.0, |moment| moment.co2_mmhg),
    (Kind::Rso2, 1.0, |moment| moment.rso2_pct[0]),
    (Kind::SecondRso2, 1.0, |moment| moment.rso2_pct[1]),
    (Kind::Temperature, 1.0, |moment| moment.temperature_c),
];
const WATCHED_S: f64 = 100.0;

fn watching(settings: Settings, sensors: &[Sensor]) -> Bedside {
    let mut bedside = Bedside::with(settings, LOOK, 80, 24);
    for &(kind, rate_hz, read) in sensors {
        let mut patient = Patient::new(Scenario::Healthy, 1);
        let times_s = (0..=(WATCHED_S * rate_hz) as u32).map(|n| f64::from(n) / rate_hz);
        let values = times_s.map(|time_s| read(&patient.at(time_s))).collect();
        let block = Block::new(Grid::from_rate(0.0, rate_hz).slot(0), values);
        bedside.engine.push(Packet::Samples(kind, block));
    }
    bedside
}

fn after_watching(sensors: &[Sensor]) -> Bedside {
    let mut bedside = watching(Settings::default(), sensors);
    if sensors.len() > OXIMETER.len() {
        let reading = CuffReading {
            mmhg: [118.0, 90.0, 76.0],
            is_old: false,
        };
        bedside.engine.push(Packet::DevicePressure(40.0, reading));
    }
    bedside.engine.push(Packet::Until(WATCHED_S));
    bedside
}

fn every_signal() -> Bedside {
    after_watching(&[HOLTER, OXIMETER, OTHERS].concat())
}

impl Bedside {
    /// On a new terminal.
    fn show(&mut self, look: Look, (columns, rows): (u16, u16)) -> &mut Self {
        self.renderer = Renderer::new(look, Role::OnlyScreen);
        self.renderer.resize(columns, rows);
        self.terminal = Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
        self.draw(true)
    }

    fn row_of(&self, wanted: &str) -> usize {
        let text = self.text();
        let row = text.lines().position(|line| line.contains(wanted));
        row.unwrap_or_else(|| panic!("no `{wanted}` in\n{text}"))
    }
}

fn in_fibrillation() -> Bedside {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.bed = DemoBed::new(Scenario::Arrest, 1);
    let mut time_s = 20.0;
    while !bedside
        .run_to(time_s, true)
        .text()
        .contains("VENTRICULAR FIB")
    {
        time_s += 1.0;
        assert!(time_s < 200.0);
    }
    bedside.run_to(time_s + 4.0, true);
    bedside
}

#[test]
fn the_screens_are_as_they_were_last_looked_at() {
    let beds = [
        ("oximeter", after_watching(OXIMETER)),
        ("holter", after_watching(HOLTER)),
        ("every_signal", every_signal()),
    ];
    for (name, mut bedside) in beds {
        for size in SIZES {
            let screen = with_styles(bedside.show(LOOK, size).terminal.screen());
            insta::assert_snapshot!(format!("{name}_{}x{}", size.0, size.1), screen);
        }
    }
    let mut bedside = in_fibrillation();
    for (name, has_colour) in [
        ("fibrillation", true),
        ("fibrillation_without_colour", false),
    ] {
        let screen = bedside
            .show(Look { has_colour, ..LOOK }, SIZES[0])
            .terminal
            .screen();
        insta::assert_snapshot!(name, with_styles(screen));
    }
}

#[test]
fn no_two_numbers_touch_at_any_size() {
    for mut bedside in [every_signal(), after_watching(OXIMETER), in_fibrillation()] {
        for columns in (20..=130).chain([160, 199, 200, 250]) {
            // Each height comes with several widths.
            for rows in (4..=70).filter(|rows| (rows + columns) % 6 == 0) {
                assert_numbers_apart(bedside.show(LOOK, (columns, rows)).terminal.screen());
            }
        }
    }
}

#[test]
fn the_ecg_is_on_top_and_slow_numbers_get_no_wave() {
    let mut bedside = every_signal();
    bedside.show(LOOK, (200, 60));
    let order = ["ECG mV", "ECG 2", "Pleth", "ABP mmHg", " CO2 mmHg", "Flow"]
        .map(|title| bedside.row_of(title));
    assert!(order.is_sorted(), "{}", bedside.text());
    assert_eq!(bedside.text().matches("Temp degC").count(), 1);
    assert_eq!(bedside.row_of("Temp degC"), bedside.row_of("rSO2 2 %"));
    for size in SIZES {
        let text = bedside.show(LOOK, size).text();
        let wanted = [
            "NN50",
            "V beats",
            "S beats",
            "rSO2 2",
            "Temp",
            "b bed  l limits  ? help  q quit",
        ];
        assert!(wanted.iter().all(|words| text.contains(words)), "{text}");
    }
}

#[test]
fn a_holter_has_its_leads_and_a_short_log() {
    let mut bedside = after_watching(HOLTER);
    for size in SIZES {
        bedside.show(LOOK, size);
        assert!(bedside.row_of("ECG 2") < bedside.row_of(" Events ─") - 4);
        assert!(
            usize::from(size.1) - bedside.row_of(" Events ─") <= 7,
            "{}",
            bedside.text()
        );
    }
}

#[test]
fn a_number_beyond_its_limit_is_marked_and_named_while_its_alarm_waits() {
    let neonate = Settings {
        profile: Profile::Neonate,
        hypoxia_spo2: 87.0,
        ..Settings::default()
    };
    let falling: Sensor = (Kind::Spo2, 1.0, |moment| match moment.time_s {
        ..20.0 => 92.0,
        ..22.0 => 86.0,
        ..25.0 => 79.0,
        _ => 93.0,
    });
    let mut bedside = watching(neonate, &[falling]);
    for (time_s, banner, is_marked) in [
        (19.5, "No alarms", false),
        (21.5, "▼ SpO2 86 % is below 87", true),
        (22.5, "▼ SpO2 79 % is below 85", true),
        (26.0, "No alarms", false),
    ] {
        bedside.engine.push(Packet::Until(time_s));
        let text = bedside.draw(true).text();
        assert_eq!(text.lines().nth(1).unwrap().trim(), banner);
        assert_eq!(text.contains("SpO2 % ▼ LOW"), is_marked);
        if is_marked {
            assert_eq!(bedside.style_of("SpO2 % ▼"), (YELLOW, false));
        }
    }
    assert!(!bedside.sent.contains('\x07') && bedside.engine.alarm_count() == 0);
}

#[test]
fn a_lethal_alarm_takes_over_the_frame_from_any_view_but_spares_a_note() {
    for (keys, shows_waves) in [("2", true), ("f", true), ("2mhalf a no", false)] {
        let mut bedside = Bedside::new(LOOK, 80, 24);
        bedside.bed = DemoBed::new(Scenario::Arrest, 1);
        bedside.run_to(15.0, true).press(keys);
        let text = bedside.run_to(32.0, true).text();
        assert_eq!(text.contains("ECG mV"), shows_waves, "{text}");
        assert_eq!(text.contains("half a no"), !shows_waves, "{text}");
        assert!(!text.contains("FROZEN"));
        let screen = bedside.terminal.screen();
        let is_red_bar = |row| {
            (0..80).all(|x| {
                screen
                    .cell(row, x)
                    .is_some_and(|cell| cell.inverse() && cell.fgcolor() == RED)
            })
        };
        assert!((2..5).all(is_red_bar), "{text}");
        assert_eq!(bedside.style_of("┌"), (RED, false));
    }
}

#[test]
fn the_demo_stays_under_3000_bytes_a_second() {
    const FRAMES_PER_S: u32 = 8;
    const SECONDS: u32 = 120;
    for (columns, rows) in [(120, 40), (200, 60)] {
        let mut bedside = Bedside::new(LOOK, columns, rows);
        for frame in 1..=SECONDS * FRAMES_PER_S {
            bedside.run_to(f64::from(frame) / f64::from(FRAMES_PER_S), true);
        }
        let bytes_per_s = bedside.sent.len() as u32 / SECONDS;
        assert!(bytes_per_s < 3000, "{bytes_per_s} at {columns}x{rows}");
    }
}
