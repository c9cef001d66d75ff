//! Whether a beat is normal, ventricular or paced.

use super::ectopy::BeatMeasures;
use super::qrs::Detection;
use super::templates::Comparison;
use crate::analysis::vocabulary::BeatClass;

/// A beat that is not ventricular is normal if it is this like the usual one in the QRS band.
const NORMAL_TEMPLATE_CORRELATION: f32 = 0.85;
/// Above this correlation in outline no beat is ventricular, however early it comes.
const SAME_TEMPLATE_CORRELATION: f32 = 0.985;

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

    pub fn class(self, is_ventricular: impl FnOnce(BeatMeasures) -> bool) -> BeatClass {
        match self {
            Self::Plain(class) => class,
            Self::ForTrees {
                measures,
                if_ventricular,
                otherwise,
            } => {
                if is_ventricular(measures) {
                    if_ventricular
                } else {
                    otherwise
                }
            }
        }
    }
}
