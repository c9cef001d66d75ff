//! How often a recording called for someone, and the one setting that would have spared the most calls.

use serde::Serialize;

use super::hourly::hourly_index;
use crate::analysis::alarms::Row;
use crate::analysis::vocabulary::{CareArea, Cause, Profile, RULES, Rule, Settings};
use crate::signal::{Alarm, EventKind, Kind, Limit, Log, Side, Vital};

/// The delays that are tried. Nothing is suggested that would hold an alarm back for more than a minute.
const TRIED_DELAYS_S: [f64; 2] = [30.0, 60.0];

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AlarmBurden {
    /// `None` for under ten minutes.
    pub per_hour: Option<f64>,
    pub quietest_setting: Option<QuieterSetting>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct QuieterSetting {
    /// A line for the settings file.
    pub setting: String,
    /// How many of the alarms were never long enough, or far enough out, to sound under it.
    pub removes: usize,
}

impl AlarmBurden {
    /// The rhythms, hypoxia and a lost pulse are never offered for loosening.
    pub fn of(
        alarms: &Log<Alarm>,
        duration_s: f64,
        settings: &Settings,
        limit_of: impl Fn(Vital) -> Limit,
    ) -> Self {
        // A neonate's upper limit guards the eyes from too much oxygen.
        let guards_from_oxygen =
            |rule: &Rule| rule.vital == Vital::Spo2 && settings.profile == Profile::Neonate;
        let mut tried = Vec::new();
        for rule in RULES.iter().filter(|rule| rule.vital != Vital::ExtremeRate) {
            tried.extend(
                Side::BOTH
                    .into_iter()
                    .filter(|&side| !(side == Side::High && guards_from_oxygen(rule)))
                    .filter_map(|side| wider_limit(alarms, rule, limit_of(rule.vital), side)),
            );
        }
        for delay_s in TRIED_DELAYS_S {
            let kinds = [
                Cause::Apnea,
                Cause::SignalLost(Kind::Spo2),
                Cause::LeadOff(Kind::Ecg),
                Cause::Noise,
            ];
            for kind in kinds.map(|cause| Row::of(cause, settings).kind) {
                tried.push(longer_delay(alarms, kind.key(), delay_s, |alarm| {
                    alarm.kind == kind
                }));
            }
            for rule in RULES.iter().filter(|rule| !guards_from_oxygen(rule)) {
                tried.push(longer_delay(alarms, rule.key, delay_s, |alarm| {
                    is_limit_of(alarm, rule)
                }));
            }
        }
        tried.extend(sleep_lab(alarms, settings));
        // Of equals the first stands, which is the smallest change.
        let quietest = tried.into_iter().rev().max_by_key(|tried| tried.removes);
        Self {
            per_hour: hourly_index(alarms.kept() as f64, duration_s),
            quietest_setting: quietest.filter(|quietest| quietest.removes > 0),
        }
    }
}

fn is_limit_of(alarm: &Alarm, rule: &Rule) -> bool {
    alarm.kind == EventKind::Limit
        && alarm
            .vital
            .and_then(Rule::of)
            .is_some_and(|own| own.vital == rule.vital)
}

fn wider_limit(
    alarms: &Log<Alarm>,
    rule: &Rule,
    limit: Limit,
    side: Side,
) -> Option<QuieterSetting> {
    let end = limit.end(side)?;
    let step = rule.worse_by();
    let wider = rule.vital.rounded(if side == Side::Low {
        end - step
    } else {
        end + step
    });
    let is_between = |worst: f32| side.excess(worst, end) > 0.0 && side.excess(worst, wider) <= 0.0;
    let removed = alarms
        .iter()
        .filter(|alarm| is_limit_of(alarm, rule) && alarm.worst.is_some_and(is_between));
    (wider > 0.0 && wider <= rule.ceiling).then(|| QuieterSetting {
        setting: format!("limits.{}.{} = {wider}", rule.key, side.name()),
        removes: removed.count(),
    })
}

fn longer_delay(
    alarms: &Log<Alarm>,
    name: &str,
    delay_s: f64,
    is_meant: impl Fn(&Alarm) -> bool,
) -> QuieterSetting {
    QuieterSetting {
        setting: format!("alarms.{name}.delay_seconds = {delay_s}"),
        removes: alarms
            .iter()
            .filter(|alarm| is_meant(alarm) && was_shorter(alarm, delay_s))
            .count(),
    }
}

/// One that the data's end cut short may have gone on.
fn was_shorter(alarm: &Alarm, delay_s: f64) -> bool {
    alarm.end_s.is_some() && alarm.longest_s < delay_s
}

fn sleep_lab(alarms: &Log<Alarm>, settings: &Settings) -> Option<QuieterSetting> {
    let lab = Settings {
        care_area: CareArea::SleepLab,
        ..settings.clone()
    };
    let is_ordinary = |alarm: &&Alarm| match (alarm.kind, alarm.vital) {
        (EventKind::Apnea, _) => was_shorter(alarm, Row::of(Cause::Apnea, &lab).delay_s),
        (EventKind::Limit, Some(Vital::Spo2)) => was_shorter(
            alarm,
            Row::of(Cause::Limit(Vital::Spo2, Side::Low), &lab).delay_s,
        ),
        _ => false,
    };
    (settings.care_area == CareArea::Ward && settings.profile != Profile::Neonate).then(|| {
        QuieterSetting {
            setting: r#"care_area = "sleep-lab""#.into(),
            removes: alarms.iter().filter(is_ordinary).count(),
        }
    })
}
