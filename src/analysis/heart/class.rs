//! Whether a beat is normal, ventricular or paced.

use serde::Serialize;

use super::ectopy::BeatMeasures;
use super::qrs::Detection;
use super::rhythm::model;
use super::templates::Comparison;

/// A beat that is not ventricular is normal if it is this like the usual one in the QRS band.
const NORMAL_TEMPLATE_CORRELATION: f32 = 0.85;
/// Above this correlation in outline no beat is ventricular, however early it comes.
const SAME_TEMPLATE_CORRELATION: f32 = 0.985;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BeatClass {
    Normal,
    Ventricular,
    Paced,
    Unknown,
}

impl BeatClass {
    pub const ALL: [Self; 4] = [Self::Normal, Self::Ventricular, Self::Paced, Self::Unknown];

    pub const fn letter(self) -> char {
        match self {
            Self::Normal => 'N',
            Self::Ventricular => 'V',
            Self::Paced => 'P',
            Self::Unknown => '?',
        }
    }
}

/// What decides a beat's class. Only one lead's beats are listed, so the trees are not asked until then.
#[derive(Clone, Copy, Debug)]
pub enum ClassEvidence {
    Plain(BeatClass),
    ForTrees {
        measures: BeatMeasures,
        if_ventricular: BeatClass,
        otherwise: BeatClass,
    },
}

impl ClassEvidence {
    pub fn of(
        beat: &Detection,
        normal: Comparison,
        measures: BeatMeasures,
        is_clear_of_noise: bool,
    ) -> Self {
        if beat.contrast == 0.0 {
            return Self::Plain(BeatClass::Unknown);
        }
        if beat.has_spike {
            return Self::Plain(BeatClass::Paced);
        }
        if normal.correlation > SAME_TEMPLATE_CORRELATION {
            return Self::Plain(BeatClass::Normal);
        }
        let is_usual = normal.is_alike() || beat.usual_correlation > NORMAL_TEMPLATE_CORRELATION;
        let class_if = |holds: bool, class| if holds { class } else { BeatClass::Unknown };
        Self::ForTrees {
            measures,
            if_ventricular: class_if(is_clear_of_noise, BeatClass::Ventricular),
            otherwise: class_if(is_usual, BeatClass::Normal),
        }
    }

    pub fn class(self) -> BeatClass {
        match self {
            Self::Plain(class) => class,
            Self::ForTrees {
                measures,
                if_ventricular,
                otherwise,
            } => match model::loaded() {
                Ok(model) if model.is_ventricular_beat(measures) => if_ventricular,
                _ => otherwise,
            },
        }
    }
}
