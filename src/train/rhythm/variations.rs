//! A record as it is, with each lead alone, and with recorded noise added.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Context;
use fastrand::Rng;

use crate::devices::DeviceSettings;
use crate::dsp::{Moments, quantile, range};
use crate::formats::{InputError, Options, Source};
use crate::signal::names::Choice;
use crate::signal::{Block, Kind, Packet};

/// The noise's deviation as a share of the beats' height. The Noise Stress Test calls 0.18 a ratio of 6 dB.
const NOISE_SHARES: (f32, f32) = (0.08, 0.3);
/// Noise comes and goes in turns of this length, so that the detectors also have clean beats to learn from.
const NOISE_TURN_S: f64 = 45.0;

pub fn read_packets(path: &Path, options: &Options) -> Result<Vec<Packet>, InputError> {
    let mut source = Source::open(&[path.into()], options)?;
    let mut packets = Vec::new();
    while source.read(&mut packets)? {}
    Ok(packets)
}

fn lead_of(packet: &Packet) -> Option<(Kind, &Block)> {
    match packet {
        Packet::Samples(kind, block) if kind.is_ecg() => Some((*kind, block)),
        _ => None,
    }
}

/// The samples of each lead.
fn leads(packets: &[Packet]) -> BTreeMap<Kind, Block> {
    let mut leads = BTreeMap::<Kind, Block>::new();
    for (kind, block) in packets.iter().filter_map(lead_of) {
        leads
            .entry(kind)
            .or_insert_with(|| Block::new(block.start, Vec::new()))
            .values
            .extend(&block.values);
    }
    leads
}

/// Nothing for a record that has only one.
pub fn each_lead_alone(packets: &[Packet]) -> Vec<Vec<Packet>> {
    let leads = leads(packets);
    if leads.len() < 2 {
        return Vec::new();
    }
    leads
        .into_values()
        .map(|lead| vec![Packet::Samples(Kind::Ecg, lead)])
        .collect()
}

/// A recording of noise alone, scaled to a deviation of 1.
pub struct Noise(Block);

impl Noise {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let signals = vec![Choice {
            kind: Kind::Ecg.key().into(),
            name: "1".into(),
        }];
        let packets = read_packets(
            path,
            &Options {
                settings: DeviceSettings {
                    signals,
                    ..DeviceSettings::default()
                },
                ..Options::default()
            },
        )?;
        let lack = || {
            format!(
                "{}: its first signal is flat. Give a record of noise, such as nstdb/ma.hea",
                path.display()
            )
        };
        let mut noise = leads(&packets).into_values().next().with_context(lack)?;
        noise.values.retain(|value| value.is_finite());
        let moments: Moments = noise.values.iter().copied().collect();
        let (level, deviation) = moments
            .mean()
            .zip(moments.deviation().filter(|&deviation| deviation > 0.0))
            .with_context(lack)?;
        noise
            .values
            .iter_mut()
            .for_each(|value| *value = (*value - level as f32) / deviation as f32);
        Ok(Self(noise))
    }

    fn at(&self, time_s: f64) -> f32 {
        let values = &self.0.values;
        let place = time_s / self.0.step_s();
        let [before, after] = [0, 1].map(|step| values[(place as usize + step) % values.len()]);
        before + place.fract() as f32 * (after - before)
    }

    /// Each lead gets another stretch of it.
    pub fn added_to(&self, packets: &[Packet], random: &mut Rng) -> Vec<Packet> {
        let mut noisy = packets.to_vec();
        let shift_s = NOISE_TURN_S * random.f64();
        for (lead, whole) in leads(packets) {
            let seconds = whole.values.chunks((1.0 / whole.step_s()).ceil() as usize);
            let swings = seconds.filter_map(|second| {
                range(second.iter().copied().filter(|value| value.is_finite()))
            });
            let height = quantile(swings.map(|(low, high)| high - low), 0.5).unwrap_or(0.0);
            let gain = height * (NOISE_SHARES.0 + random.f32() * (NOISE_SHARES.1 - NOISE_SHARES.0));
            let offset_s = random.f64() * self.0.last_s();
            for packet in &mut noisy {
                if let Packet::Samples(kind, block) = packet
                    && *kind == lead
                {
                    let with_noise = |(time_s, value): (f64, f32)| {
                        let is_noisy_turn = ((time_s + shift_s) / NOISE_TURN_S) as u64 % 2 == 1;
                        if is_noisy_turn {
                            value + gain * self.at(time_s + offset_s)
                        } else {
                            value
                        }
                    };
                    block.values = block.timed().map(with_noise).collect();
                }
            }
        }
        noisy
    }
}
