//! A microphone as a port: through a real ALSA device, standard input and a FIFO.

use std::f64::consts::TAU;
use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use crate::board::board;
use crate::harness::*;

const RATE_HZ: f64 = 8000.0;
/// The pitch of the voice in the room.
const VOICE_HZ: f64 = 1030.0;

/// A minute in which sounds are heard at 75 a minute from the 8th second to the 20th, under a far louder voice.
fn sound() -> Vec<i16> {
    let mut rng = fastrand::Rng::with_seed(1);
    let sample = |number: u32| {
        let time_s = f64::from(number) / RATE_HZ;
        let since_s = time_s % 0.8;
        let tap = 6000.0 * (TAU * 110.0 * since_s).sin() * (-since_s / 0.015).exp();
        let heard = if (7.9..20.3).contains(&time_s) {
            tap
        } else {
            0.0
        };
        (heard + 9000.0 * (TAU * VOICE_HZ * time_s).sin() + 200.0 * (rng.f64() - 0.5)) as i16
    };
    (0..60 * RATE_HZ as u32).map(sample).collect()
}

fn wav(samples: &[i16]) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE_HZ as u32,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    for &sample in samples {
        writer.write_sample(sample).unwrap();
    }
    writer.finalize().unwrap();
    bytes.into_inner()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value}"))
}

#[test]
fn a_deflation_through_alsa_gives_the_reading_of_its_file_and_again_in_a_replay() {
    let site = Site::new();
    let samples = sound();
    site.write(
        "in.raw",
        Vec::from_iter(samples.iter().flat_map(|sample| sample.to_le_bytes())),
    );
    site.write("alsa.conf", r#"pcm.!default { type file slave.pcm { type null } infile "in.raw" file "/dev/null" format raw }"#);
    let mut command =
        site.command("monitor mic:// --name arm --cuff-range 140:70 --record arm.mcap --headless");
    command.env("ALSA_CONFIG_PATH", site.path("alsa.conf"));
    let mut monitor = Headless::spawn(command);
    monitor.reach(2.0);
    site.refuse("bed arm cuff stop", 1, &["no deflation has been started"]);
    site.succeed("bed arm cuff start");
    monitor.reach(25.0);
    site.succeed("bed arm cuff stop");
    monitor.event("pressure");
    let live = monitor.stop(Signal::INT)["pressure"].clone();
    assert_eq!(live.as_array().unwrap().len(), 1, "{live}");

    // The file is cut where the marks fell in the sound, whose first tap is at 8 s.
    let late_s = number(&live[0]["first_sound_s"]) - 8.0;
    let marks = monitor
        .lines()
        .into_iter()
        .filter(|line| line["kind"] == "mark");
    let cuts =
        Vec::from_iter(marks.map(|mark| ((number(&mark["time_s"]) - late_s) * RATE_HZ) as usize));
    site.write("cut.wav", wav(&samples[cuts[0]..cuts[1]]));
    let from_file = site.json("analyze cut.wav --cuff-range 140:70 --json")["pressure"][0].clone();
    for key in ["systolic_mmhg", "diastolic_mmhg", "pulse_bpm"] {
        assert!(
            (number(&live[0][key]) - number(&from_file[key])).abs() <= 1.0,
            "{live} {from_file}"
        );
    }
    assert_eq!(live[0]["sound_times_s"].as_array().unwrap().len(), 16);
    assert_eq!(site.json("analyze arm.mcap --json")["pressure"], live);
}

#[test]
fn sound_without_marks_gives_no_reading_on_quitting_and_its_recording_holds_no_voice() {
    let site = Site::new();
    site.write("room.wav", wav(&sound()));
    let mut command = site.command("monitor - --cuff-range 140:70 --record room.mcap --headless");
    command.stdin(File::open(site.path("room.wav")).unwrap());
    let mut monitor = Headless::spawn(command);
    monitor.reach(14.0);
    assert_eq!(monitor.stop(Signal::INT)["pressure"], serde_json::json!([]));

    site.succeed("export room.mcap --to room.csv");
    let table = site.read("room.csv");
    let values = table
        .lines()
        .skip(1)
        .filter_map(|row| row.split(',').nth(2)?.parse::<f64>().ok());
    let before_the_taps = Vec::from_iter(values.skip(800).take(4000).map(f64::abs));
    // The voice was at 0.27 of the full scale, and the noise at 0.003.
    assert_eq!(before_the_taps.len(), 4000);
    assert!(before_the_taps.iter().all(|&value| value < 0.004));
}

#[test]
fn a_key_marks_the_deflation_and_the_screen_shows_each_sound() {
    let site = Site::new();
    site.write("room.wav", wav(&sound()));
    let mut command = site.program("sh");
    command.args([
        "-c",
        "cat room.wav | \"$0\" monitor - --cuff-range 140:70",
        BINARY,
    ]);
    let screen = Terminal::spawn(command);
    screen.expect("c marks a deflation").press("c");
    screen
        .expect("The gauge should now read")
        .expect("▾ 16 sounds")
        .press("c");
    screen
        .expect("Sound against cuff pressure")
        .expect("diastolic");
    screen.hang_up();
}

#[test]
fn a_fifo_carries_a_boards_lines_and_its_end_is_an_alarm() {
    let site = Site::new();
    assert!(
        site.program("mkfifo")
            .arg("fifo")
            .status()
            .unwrap()
            .success()
    );
    let monitor = site.headless("monitor fifo");
    let mut fifo = File::options().write(true).open(site.path("fifo")).unwrap();
    for second in 0..20 {
        writeln!(fifo, "time_s:{second},SpO2:96").unwrap();
    }
    monitor.line(|line| line["spo2_pct"] == 96.0);
    drop(fifo);
    monitor.event("signal_lost");
}

#[test]
fn a_muted_or_missing_microphone_fails_its_check() {
    let site = Site::new();
    site.write("muted.wav", wav(&[0; 80_000]));
    let mut muted = site.command("check - --seconds 3");
    muted.stdin(File::open(site.path("muted.wav")).unwrap());
    let output = muted.output().unwrap();
    assert!(
        !output.status.success() && text(&output.stdout).contains("Unmute"),
        "{}",
        text(&output.stdout)
    );

    let missing = text(&site.run("check mic://none --seconds 3").stdout);
    assert!(
        missing.contains("FAIL  link") && missing.contains("arecord -l"),
        "{missing}"
    );
    let nothing = site
        .command("check -")
        .stdin(Stdio::null())
        .output()
        .unwrap();
    assert!(text(&nothing.stdout).contains("nothing is piped in"));
}

#[test]
fn with_a_cuff_sensor_on_another_port_the_deflation_is_found_by_itself() {
    let site = Site::new();
    site.write("arm.wav", wav(&sound()));
    let _cuff = board(&site, 50.0, |time_s| {
        let mmhg = match time_s {
            ..2.0 => 0.0,
            ..26.0 => 150.0 - 3.0 * (time_s - 2.0),
            _ => 0.0,
        };
        format!("time_s:{time_s:.2},cuff_mmhg:{mmhg:.2}")
    });
    let mut command = site.command("monitor - port --name arm --headless");
    command.stdin(File::open(site.path("arm.wav")).unwrap());
    let mut monitor = Headless::spawn(command);
    monitor.reach(6.0);
    site.refuse("bed arm cuff start", 1, &["none needs marking"]);
    monitor.event("pressure");
    let reading = monitor.stop(Signal::INT)["pressure"][0].clone();
    // The two ports start apart by as long as the program takes to start, which moves both pressures alike.
    let pulse_pressure = number(&reading["systolic_mmhg"]) - number(&reading["diastolic_mmhg"]);
    assert!((pulse_pressure - 36.0).abs() <= 2.0, "{reading}");
    assert_eq!(reading["method"], "beats");
}
