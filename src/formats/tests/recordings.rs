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
            .any(|message| message.channel.topic == "port/cpap" && message.data.starts_with(b"Time [s]"))
    );
    assert_eq!(read(bytes).texts(), "");
}

#[test]
fn a_recording_cut_at_any_byte_keeps_all_its_whole_chunks() {
    let bytes = whole(1.0);
    let (all, mut last_count) = (read(&bytes).samples(Kind::RigFlow), 0);
    // Every byte around the edges of a chunk, and a sample of those within.
    let is_near_edge = |length: usize| {
        length < 100
            || bytes.len() - length < 100
            || bytes[length - 60..length + 20].windows(12).any(|run| run == [0; 12])
    };
    for length in (1..bytes.len()).filter(|&length| length % 61 == 0 || is_near_edge(length)) {
        let Ok(content) = read_with(&bytes[..length], &Options::default()) else {
            assert_eq!(last_count, 0);
            continue;
        };
        let samples = content.samples(Kind::RigFlow);
        assert!(
            all.starts_with(&samples) && samples.len() >= last_count && content.texts().contains("not closed"),
            "cut at {length}"
        );
        last_count = samples.len();
    }
    assert_eq!(last_count, all.len());
}

#[test]
fn a_damaged_stretch_loses_only_itself_and_is_reported() {
    let bytes = whole(20.0);
    let all = read(&bytes).samples(Kind::RigFlow);
    for start in [0, 200, bytes.len() / 3, bytes.len() / 2 + 7] {
        let mut damaged = bytes.clone();
        damaged[start..start + 3000].fill(0x06);
        let content = read(damaged);
        let (samples, pleth) = (content.samples(Kind::RigFlow), content.samples(Kind::Pleth));
        assert!(samples.len() + 100 > all.len() && samples.last().unwrap().1 == all.last().unwrap().1, "from {start}");
        assert!((pleth.last().unwrap().0 - 20.3).abs() < 0.2);
        assert_eq!(content.faults(FaultKind::Damage).len(), 1);
    }
}

#[test]
fn a_disk_that_recovers_gets_what_it_missed() {
    assert!(demo_bytes(6.0, |time_s| (2.0..4.0).contains(&time_s)) == whole(6.0));
}
