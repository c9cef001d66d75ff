//! A monitor with more signals than fit.

use super::*;
use crate::devices::{DeviceSettings, by_name};
use crate::signal::Clock;
use crate::simulate::{InjectedFault, Patient, Player};

fn philips(columns: u16, rows: u16) -> Bedside {
    let mut bedside = Bedside::new(LOOK, columns, rows);
    let device = by_name("philips").unwrap();
    bedside.intake = Intake::new(
        [("port".into(), DeviceSettings::default())].into_iter(),
        Clock::default(),
    );
    bedside.accept(&Entry::new(
        0.0,
        Happening::Opened {
            port: 0,
            device: device.name.into(),
            baud: 0,
            doubt: None,
        },
    ));
    let mut player = Player::captured(device, Patient::new(Scenario::Healthy, 1), device.rate_hz);
    for time_s in (1..600).map(|step| f64::from(step) / 20.0) {
        bedside.accept(&Entry::new(
            time_s,
            Happening::Bytes {
                port: 0,
                bytes: player.bytes_until(time_s, &[InjectedFault::Demo]),
            },
        ));
    }
    bedside.draw(true);
    bedside
}

#[test]
fn the_most_important_rows_stay_the_others_keep_their_numbers_and_a_key_shows_them() {
    let mut bedside = philips(80, 24);
    let mut screens = Vec::new();
    for _ in 0..3 {
        screens.push(bedside.terminal.screen().contents());
        let snapshot = bedside.snapshot();
        keys::press(
            KeyEvent::from(KeyCode::Char('w')),
            &mut bedside.renderer.state,
            &snapshot,
        );
        bedside.draw(true);
    }
    let wanted = [
        &["Pleth", "Resp", "ABP 11", "EtCO2 3", "36.8 degC"][..],
        &["ABP mmHg", "CO2 mmHg", "SpO2 9", "36.8 degC"],
        &["Pleth"],
    ];
    for (screen, wanted) in screens.iter().zip(wanted) {
        assert!(
            wanted
                .iter()
                .chain(&["ECG mV", "DEMO DATA", "w more waves"])
                .all(|text| screen.contains(text)),
            "{screen}"
        );
    }
    let large = philips(160, 48).terminal.screen().contents();
    assert!(
        ["ECG mV", "ABP mmHg", "CO2 mmHg", "Temp degC"]
            .iter()
            .all(|text| large.contains(text))
            && !large.contains("more waves"),
        "{large}"
    );
}
