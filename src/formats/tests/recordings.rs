use super::*;
use crate::formats::testing::demo_bytes;

fn whole(duration_s: f64) -> Vec<u8> {
    demo_bytes(duration_s, |_| false)
}

#[test]
fn a_recording_is_valid_mcap_and_reads_without_a_warning() {
    let bytes = whole(3.0);
    assert!(
        mcap::MessageStream::new(&bytes)
            .unwrap()
            .map(Result::unwrap)
            .any(|message| message.channel.topic == "port/cpap"
                && message.data.starts_with(b"Time [s]"))
    );
    assert_eq!(read(bytes).texts(), "");
}

#[test]
fn a_recording_cut_at_any_byte_keeps_all_its_whole_chunks() {
    let bytes = whole(1.0);
    let all = read(&bytes).samples(Kind::RigFlow);
    let mut last_count = 0;
    // Every byte around the edges of a chunk, and a sample of those within.
    let is_near_edge = |length: usize| {
        length < 100
            || bytes.len() - length < 100
            || bytes[length - 60..length + 20]
                .windows(12)
                .any(|run| run == [0; 12])
    };
    for length in (1..bytes.len()).filter(|&length| length % 61 == 0 || is_near_edge(length)) {
        let Ok(content) = read_with(&bytes[..length], &Options::default()) else {
            assert_eq!(last_count, 0);
            continue;
        };
        let samples = content.samples(Kind::RigFlow);
        assert!(
            all.starts_with(&samples)
                && samples.len() >= last_count
                && content.texts().contains("not closed"),
            "cut at {length}"
        );
        last_count = samples.len();
    }
    assert_eq!(last_count, all.len());
}

/// A chunk holds under half a second of 100 Hz.
const SAMPLES_PER_CHUNK: usize = 50;

/// After MCAP's magic, each record has an opcode and a length.
fn chunks_touched(bytes: &[u8], damage: std::ops::Range<usize>) -> usize {
    let mut start = mcap::MAGIC.len();
    let mut count = 0;
    while start < damage.end {
        let end = start
            + 9
            + u64::from_le_bytes(bytes[start + 1..start + 9].try_into().unwrap()) as usize;
        count += usize::from(bytes[start] == mcap::records::op::CHUNK && end > damage.start);
        start = end;
    }
    count
}

#[test]
fn a_damaged_stretch_loses_only_itself_and_is_reported() {
    let bytes = whole(20.0);
    let all = read(&bytes).samples(Kind::RigFlow);
    for start in [0, 200, bytes.len() / 3, bytes.len() / 2 + 7] {
        let mut damaged = bytes.clone();
        damaged[start..start + 3000].fill(0x06);
        let content = read(damaged);
        let samples = content.samples(Kind::RigFlow);
        let pleth = content.samples(Kind::Pleth);
        assert!(
            samples.len() + SAMPLES_PER_CHUNK * chunks_touched(&bytes, start..start + 3000)
                >= all.len()
                && samples.last().unwrap().1 == all.last().unwrap().1,
            "from {start}: {} of {}",
            samples.len(),
            all.len()
        );
        assert!((pleth.last().unwrap().0 - 20.3).abs() < 0.2);
        assert_eq!(content.faults(FaultKind::Damage).len(), 1);
    }
}

#[test]
fn a_disk_that_recovers_gets_what_it_missed() {
    assert!(demo_bytes(6.0, |time_s| (2.0..4.0).contains(&time_s)) == whole(6.0));
}

#[test]
fn with_its_first_4_kb_destroyed_a_recording_keeps_every_signal_and_its_time() {
    let bytes = whole(20.0);
    for filler in [0, b'x', 0xff] {
        let mut damaged = bytes.clone();
        damaged[..4096].fill(filler);
        let all = read(&bytes);
        let content = read(damaged);
        for kind in Kind::ALL {
            let wanted = all.samples(kind);
            let got = content.samples(kind);
            // The oximeter's numbers are sampled each second from its first frame.
            let (slack_s, slack) = if matches!(kind, Kind::Spo2 | Kind::Pulse) {
                (1.0, 1.0)
            } else {
                (0.1, 0.0)
            };
            let is_same = |(a, b): (&(f64, f32), &(f64, f32))| {
                (a.0 - b.0).abs() < slack_s && (a.1 - b.1).abs() <= slack
            };
            assert!(
                10 * got.len() >= 8 * wanted.len()
                    && wanted.iter().rev().zip(got.iter().rev()).all(is_same),
                "{kind:?}"
            );
        }
    }
}

#[test]
fn a_long_damaged_stretch_shifts_nothing_after_it() {
    let bytes = whole(40.0);
    let mut damaged = bytes.clone();
    damaged[bytes.len() / 4..bytes.len() / 2].fill(0);
    let all = read(&bytes);
    let content = read(damaged);
    for kind in [Kind::RigFlow, Kind::Ecg, Kind::Pleth, Kind::Rso2] {
        let wanted = *all.samples(kind).last().unwrap();
        let got = *content.samples(kind).last().unwrap();
        assert!(
            (wanted.0 - got.0).abs() < 0.1 && wanted.1 == got.1,
            "{kind:?}: {wanted:?}, {got:?}"
        );
    }
    assert!(!content.packets.iter().any(
        |packet| matches!(packet, Packet::Report(report) if report.text.contains("stood still"))
    ));
}

#[test]
fn eight_hours_of_the_demo_take_under_200_mb() {
    assert!(
        whole(240.0).len() * 120 < 200_000_000,
        "{}",
        whole(240.0).len() * 120
    );
}
