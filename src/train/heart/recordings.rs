//! Labelled records, with their leads at the network's rate.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use super::scene::{Known, LINGERS_S, Mark, RATE, Stretch};
use crate::analysis::beats::network::sample_at;
use crate::analysis::beats::resample::Resampler;
use crate::databases::{JudgedAlarm, Labels, Record, Rhythm};
use crate::formats::{InputError, Options, Source};
use crate::signal::{BeatClass, Block, EventKind, Kind, Packet, Span};

/// The Creighton database marks little but fibrillation, and only this roughly.
const ROUGH_DATABASE: &str = "cudb";
const ROUGH_S: f32 = 5.0;
/// A true alarm's rhythm is sought in this long before it.
const SOUGHT_S: f32 = 14.0;
/// Two seconds, which a monitor needs before it reads anything.
const LEAST_SAMPLES: usize = 256;
/// A pacemaker's spike is at least this high, as for a monitor that has just started.
const LEAST_SPIKE_MV: f32 = 0.4;

/// What a record's labels tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labelling {
    ClassedBeats,
    /// Every beat is marked, and none has a class.
    Beats,
    Rhythms,
    JudgedAlarm,
    /// A true alarm of ventricular tachycardia or fibrillation.
    TrueVentricularAlarm,
    NormalRhythm,
}

pub struct Recording {
    pub record: Record,
    pub labelling: Labelling,
    /// All as long, from time 0, and NaN in holes.
    pub leads: Vec<Vec<f32>>,
    pub marks: Vec<Mark>,
    /// A later one counts before an earlier one.
    pub stretches: Vec<Stretch>,
    /// A true alarm says that the rhythm is somewhere in this time, and not where.
    pub somewhere: Option<Range<f32>>,
    /// The moments that are worth more examples than the rest, in groups that are worth as many each.
    pub highlights: Vec<Vec<f32>>,
}

/// The ECG leads of a file.
pub fn read_leads(path: &Path, options: &Options) -> Result<Vec<Vec<f32>>, InputError> {
    let mut source = Source::open(&[path.into()], options)?;
    let mut packets = Vec::new();
    while source.read(&mut packets)? {}
    let mut blocks = BTreeMap::<Kind, Block>::new();
    for packet in packets {
        if let Packet::Samples(kind, block) = packet
            && kind.is_ecg()
        {
            let whole = blocks
                .entry(kind)
                .or_insert_with(|| Block::new(block.start, Vec::new()));
            whole.values.extend(block.values);
        }
    }
    let mut leads = Vec::from_iter(blocks.values().map(resampled));
    let length = leads.iter().map(Vec::len).max().unwrap_or(0);
    leads
        .iter_mut()
        .for_each(|lead| lead.resize(length, f32::NAN));
    Ok(leads)
}

fn resampled(block: &Block) -> Vec<f32> {
    let origin = sample_at(0.0) as i64;
    let mut wave = Vec::new();
    let mut position = 0;
    for run in block.values.split(|value| value.is_nan()) {
        let start = block.start.after(position);
        position += run.len() + 1;
        if let Some(&first) = run.first() {
            let mut resampler = Resampler::new(start, first, origin + wave.len() as i64);
            wave.resize((resampler.next - origin) as usize, f32::NAN);
            resampler.push(start, run, LEAST_SPIKE_MV, &mut wave, &mut Vec::new());
            resampler.finish(&mut wave);
        }
    }
    wave
}

fn seconds(span: Span) -> Range<f32> {
    span.start_s as f32..span.end_s.min(1e9) as f32
}

impl Recording {
    /// `None` for a record without seconds of ECG, or without labels of the heart.
    pub fn read(record: &Record) -> Result<Option<Self>, InputError> {
        let labels = Labels::read(record)?;
        if !labels.is_of_the_heart() {
            return Ok(None);
        }
        let leads = read_leads(&record.path, &Options::default())?;
        if leads.first().is_none_or(|lead| lead.len() < LEAST_SAMPLES) {
            return Ok(None);
        }
        let mut recording = Self {
            record: record.clone(),
            labelling: Labelling::NormalRhythm,
            leads,
            marks: Vec::new(),
            stretches: Vec::new(),
            somewhere: None,
            highlights: Vec::new(),
        };
        let is_rough = record
            .listed
            .is_some_and(|listed| listed.database == ROUGH_DATABASE);
        if let Some(alarm) = labels.alarm {
            recording.take_alarm(alarm);
        } else if !labels.beats.is_empty() && !is_rough {
            recording.take_beats(&labels);
        } else if labels.is_normal {
            recording.know(Stretch::ALWAYS, Known::CALM);
            // The first seconds are often hands on the electrodes.
            recording.highlights.push(vec![0.0]);
        } else {
            recording.take_rhythms(&labels, is_rough);
        }
        for episode in labels.fibrillation() {
            let known = Known {
                has_all_beats: true,
                ventricular: Some(true),
                fibrillation: Some(true),
            };
            recording.take_episode(seconds(episode), known, is_rough);
        }
        recording.highlights.retain(|group| !group.is_empty());
        Ok(Some(recording))
    }

    pub fn duration_s(&self) -> f32 {
        self.leads[0].len() as f32 / RATE
    }

    fn know(&mut self, span: Range<f32>, known: Known) {
        self.stretches.push(Stretch { span, known });
    }

    fn take_beats(&mut self, labels: &Labels) {
        self.marks = Vec::from_iter(labels.beats.iter().map(|beat| Mark {
            time_s: beat.time_s as f32,
            class: beat.class,
        }));
        if self
            .marks
            .iter()
            .all(|mark| mark.class == BeatClass::Unknown)
        {
            self.labelling = Labelling::Beats;
            let known = Known {
                ventricular: None,
                ..Known::EVERY_BEAT
            };
            return self.know(Stretch::ALWAYS, known);
        }
        self.labelling = Labelling::ClassedBeats;
        self.know(Stretch::ALWAYS, Known::EVERY_BEAT);
        for class in [BeatClass::Supraventricular, BeatClass::Ventricular] {
            let own = self.marks.iter().filter(|mark| mark.class == class);
            self.highlights.push(own.map(|mark| mark.time_s).collect());
        }
        let is_run = |run: &&[Mark]| run.iter().all(|mark| mark.class == BeatClass::Ventricular);
        let runs = self.marks.windows(3).filter(is_run);
        self.highlights
            .push(runs.map(|run| run[2].time_s).collect());
    }

    fn take_rhythms(&mut self, labels: &Labels, is_rough: bool) {
        self.labelling = Labelling::Rhythms;
        let elsewhere = Known {
            ventricular: (!is_rough).then_some(false),
            ..Known::CALM
        };
        self.know(Stretch::ALWAYS, elsewhere);
        for episode in labels.spans_of(Rhythm::VentricularTachycardia) {
            let known = Known {
                ventricular: Some(true),
                ..Known::CALM
            };
            self.take_episode(seconds(episode), known, is_rough);
        }
    }

    fn take_episode(&mut self, episode: Range<f32>, known: Known, is_rough: bool) {
        let margin_s = if is_rough { ROUGH_S } else { 0.0 };
        let end_s = episode.end.min(self.duration_s());
        self.know(
            episode.start - margin_s..end_s + margin_s + LINGERS_S,
            Known::NOTHING,
        );
        self.know(
            episode.start + margin_s + known.shows_s()..end_s - margin_s,
            known,
        );
        // Its onset is as much of a highlight as all the rest of it.
        let within_s = (0..).map(|step| episode.start + 4.0 * step as f32);
        self.highlights
            .resize(self.highlights.len().max(2), Vec::new());
        self.highlights[0].push(episode.start);
        self.highlights[1].extend(within_s.take_while(|&time_s| time_s < end_s));
    }

    fn take_alarm(&mut self, alarm: JudgedAlarm) {
        self.labelling = Labelling::JudgedAlarm;
        let judged = seconds(JudgedAlarm::judged(self.duration_s().into()));
        self.highlights.push(vec![judged.end - SOUGHT_S / 2.0]);
        let without_fibrillation = Known {
            ventricular: None,
            ..Known::CALM
        };
        match (alarm.kind, alarm.is_true) {
            (EventKind::VentricularTachycardia | EventKind::VentricularFibrillation, true) => {
                self.labelling = Labelling::TrueVentricularAlarm;
                self.somewhere = Some(judged.end - SOUGHT_S..judged.end);
            }
            // What was no fibrillation may still have been a ventricular tachycardia, and so may any fast rhythm.
            (EventKind::VentricularFibrillation | EventKind::Tachycardia, _) => {
                self.know(Stretch::ALWAYS, without_fibrillation);
            }
            _ => self.know(Stretch::ALWAYS, Known::CALM),
        }
    }
}
