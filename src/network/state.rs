//! What a bed says of itself each second.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::alarm::{AlarmRecord, any_priority};
use super::text::tidy;
use crate::analysis::{BedUse, Excursion, Loosened, Showing, Status};
use crate::signal::{Priority, Side, Vital};

pub const MOST_BANNER_ALARMS: usize = 16;
/// More than there are alarms and limits to loosen.
const LONGEST_LIST: usize = 128;
/// No vital comes near this.
const LARGEST_VITAL: f32 = 1e5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BannerAlarm {
    #[serde(flatten)]
    pub record: AlarmRecord,
    /// Its words on the bed's own screen.
    #[serde(default)]
    pub banner: String,
    #[serde(default)]
    pub technical: bool,
}

impl BannerAlarm {
    pub fn new(shown: &Showing, now_s: f64) -> Self {
        Self {
            record: (&shown.alarm).into(),
            banner: shown.words(now_s),
            technical: shown.row.is_technical,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BeyondLimit {
    /// Its key among the vitals.
    pub vital: String,
    pub side: Side,
    #[serde(deserialize_with = "any_priority")]
    pub priority: Priority,
    pub words: String,
}

impl BeyondLimit {
    pub fn all(status: &Status) -> Vec<Self> {
        let of = |excursion: &Excursion| Self {
            vital: excursion.vital.key().into(),
            side: excursion.side,
            priority: excursion.priority,
            words: excursion.words(),
        };
        status.excursions.iter().map(of).collect()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BedState {
    pub schema: u32,
    pub bed: String,
    /// Differs each time that a monitor is started.
    #[serde(default)]
    pub run: String,
    pub utc: Option<String>,
    pub online: bool,
    /// Of a bed that is not online: whether someone meant that, and what happened.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stopped: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
    /// On a clock that is never set, by which a station tells a late message from a current one.
    pub uptime_s: Option<f64>,
    #[serde(default)]
    pub time_s: f64,
    /// The sequence number of the latest alarm change.
    pub sequence: Option<u64>,
    #[serde(default)]
    pub demo: bool,
    #[serde(default)]
    pub allows_acknowledge: bool,
    /// Whether this station can open its screen, as it cannot through a broker.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub offers_screen: bool,
    /// Each number that the bed measures, or `None` while it has no reading.
    #[serde(default)]
    pub vitals: BTreeMap<String, Option<f32>>,
    /// Those that are beyond a limit, whether or not their alarm has sounded yet. The most urgent first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beyond_limits: Vec<BeyondLimit>,
    /// The age of the cuff's reading, if that is known, and whether a person entered it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cuff_age_s: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cuff_entered: bool,
    /// The most urgent first.
    #[serde(default)]
    pub alarms: Vec<BannerAlarm>,
    /// The words for each alarm whose condition has ended, and that asks for nobody.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub resting: Vec<String>,
    #[serde(default, skip_serializing_if = "Loosened::is_empty")]
    pub loosened: Loosened,
    #[serde(default)]
    pub care_area: String,
    #[serde(default)]
    pub state: BedUse,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patient: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub admitted_utc: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standby_left_s: Option<f64>,
    /// Only of a bed whose numbers come too seldom to back "No alarms".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub numbers_age_s: Option<f64>,
}

impl BedState {
    pub(super) fn tidy(&mut self) {
        [&mut self.bed, &mut self.run, &mut self.care_area]
            .into_iter()
            .chain(&mut self.utc)
            .chain(&mut self.why)
            .chain(&mut self.patient)
            .chain(&mut self.admitted_utc)
            .for_each(tidy);
        self.vitals
            .retain(|key, _| Vital::ALL.iter().any(|vital| vital.key() == key));
        for value in self.vitals.values_mut() {
            value.take_if(|value| value.abs() >= LARGEST_VITAL);
        }
        self.alarms.sort_by_key(|alarm| alarm.record.rank());
        for list in [
            &mut self.resting,
            &mut self.loosened.off,
            &mut self.loosened.looser,
        ] {
            list.truncate(LONGEST_LIST);
            list.iter_mut().for_each(tidy);
        }
        self.beyond_limits.truncate(Vital::ALL.len());
        self.beyond_limits
            .iter_mut()
            .for_each(|own| tidy(&mut own.words));
        self.alarms.truncate(MOST_BANNER_ALARMS);
        for alarm in &mut self.alarms {
            alarm.record.tidy();
            if alarm.banner.is_empty() {
                alarm.banner.clone_from(&alarm.record.text);
            }
            tidy(&mut alarm.banner);
        }
    }
}
