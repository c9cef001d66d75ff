//! What people have said of a record.

use super::Record;
use crate::formats::{self, Annotation, InputError};
use crate::signal::{BeatClass, EventKind, Span};

/// Annotation codes, as in WFDB's `ecgcodes.h`.
const FUSION_CODE: u16 = 6;
const FLUTTER_ON_CODE: u16 = 32;
const FLUTTER_OFF_CODE: u16 = 33;
/// Apnea-ECG gives a minute with apnea the code of an atrial premature beat, whose letter is A.
const APNEA_CODE: u16 = 8;
/// In the 2015 challenge the alarm sounded this long into each record.
const JUDGED_ALARM_S: f64 = 300.0;

#[derive(Clone, Copy, Debug)]
pub struct LabelledBeat {
    pub time_s: f64,
    /// A fusion of two kinds of beat is unknown.
    pub class: BeatClass,
    /// Of a normal and a ventricular beat.
    pub is_fusion: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct LabelledMinute {
    pub start_s: f64,
    pub is_apnea: bool,
}

/// A monitor's alarm that experts found true or false.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JudgedAlarm {
    pub kind: EventKind,
    pub is_true: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rhythm {
    VentricularTachycardia,
    /// Or flutter.
    VentricularFibrillation,
    Asystole,
    AtrialFibrillation,
    AtrialFlutter,
    Other,
}

#[derive(Default)]
pub struct Labels {
    pub beats: Vec<LabelledBeat>,
    /// The last lasts for ever.
    pub rhythms: Vec<(Rhythm, Span)>,
    pub alarm: Option<JudgedAlarm>,
    /// The whole record is labelled as a normal rhythm.
    pub is_normal: bool,
    pub minutes: Vec<LabelledMinute>,
}

impl JudgedAlarm {
    /// The experts judged the time before the alarm, which is where a shorter record ends.
    pub fn judged(duration_s: f64) -> Span {
        const JUDGED_S: f64 = 16.0;
        let end_s = duration_s.min(JUDGED_ALARM_S);
        Span {
            start_s: end_s - JUDGED_S,
            end_s,
        }
    }

    /// From the comments of a header.
    fn of(header: &str) -> Option<Self> {
        let comments = || {
            header
                .lines()
                .filter_map(|line| Some(line.strip_prefix('#')?.trim()))
        };
        let kind = comments().find_map(|comment| match comment {
            "Asystole" => Some(EventKind::Asystole),
            "Bradycardia" => Some(EventKind::Bradycardia),
            "Tachycardia" => Some(EventKind::Tachycardia),
            "Ventricular_Tachycardia" => Some(EventKind::VentricularTachycardia),
            "Ventricular_Flutter_Fib" => Some(EventKind::VentricularFibrillation),
            _ => None,
        })?;
        let verdict = comments().find(|comment| ["True alarm", "False alarm"].contains(comment))?;
        Some(Self {
            kind,
            is_true: verdict == "True alarm",
        })
    }
}

impl Labels {
    pub fn read(record: &Record) -> Result<Self, InputError> {
        let annotations = |extension: &str| match record.path.with_extension(extension).is_file() {
            true => formats::read_annotations(&record.path, extension),
            false => Ok(Vec::new()),
        };
        let reference = annotations("atr")?;
        let minute = |annotation: &Annotation| LabelledMinute {
            start_s: annotation.time_s,
            is_apnea: annotation.code == APNEA_CODE,
        };
        Ok(Self {
            beats: reference.iter().filter_map(beat).collect(),
            rhythms: rhythms(&reference),
            alarm: JudgedAlarm::of(&formats::read_text(&record.path)?),
            is_normal: record.is_called_normal,
            minutes: annotations("apn")?.iter().map(minute).collect(),
        })
    }

    /// Whether anything is said of the heart's beats or rhythm.
    pub fn is_of_the_heart(&self) -> bool {
        !self.beats.is_empty() || !self.rhythms.is_empty() || self.alarm.is_some() || self.is_normal
    }

    pub fn spans_of(&self, wanted: Rhythm) -> impl Iterator<Item = Span> {
        self.rhythms
            .iter()
            .filter(move |(rhythm, _)| *rhythm == wanted)
            .map(|&(_, span)| span)
    }

    pub fn fibrillation(&self) -> impl Iterator<Item = Span> {
        self.spans_of(Rhythm::VentricularFibrillation)
    }
}

fn beat(annotation: &Annotation) -> Option<LabelledBeat> {
    Some(LabelledBeat {
        time_s: annotation.time_s,
        class: annotation.beat_class()?,
        is_fusion: annotation.code == FUSION_CODE,
    })
}

/// The rhythm that begins at an annotation, if one does.
fn rhythm_from(annotation: &Annotation) -> Option<Rhythm> {
    let name = match annotation.code {
        FLUTTER_ON_CODE => "VF",
        FLUTTER_OFF_CODE => "N",
        _ => annotation.text.as_ref()?.strip_prefix('(')?.trim(),
    };
    Some(match name {
        "VT" => Rhythm::VentricularTachycardia,
        "VF" | "VFL" | "VFIB" => Rhythm::VentricularFibrillation,
        "ASYS" => Rhythm::Asystole,
        "AFIB" | "AF" => Rhythm::AtrialFibrillation,
        "AFL" => Rhythm::AtrialFlutter,
        _ => Rhythm::Other,
    })
}

fn rhythms(annotations: &[Annotation]) -> Vec<(Rhythm, Span)> {
    let mut rhythms: Vec<(Rhythm, Span)> = Vec::new();
    for annotation in annotations {
        let Some(rhythm) = rhythm_from(annotation) else {
            continue;
        };
        match rhythms.last_mut() {
            Some((last, _)) if *last == rhythm => continue,
            Some((_, span)) => span.end_s = annotation.time_s,
            None => {}
        }
        rhythms.push((
            rhythm,
            Span {
                start_s: annotation.time_s,
                end_s: f64::MAX,
            },
        ));
    }
    rhythms
}
