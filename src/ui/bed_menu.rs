//! The stay's actions on the screen: admit, correct, standby, resume, discharge.

use clap::ValueEnum;
use crossterm::event::KeyCode;
use ratatui::text::{Line, Span};

use super::entry_form::{self, EntryForm};
use super::theme::{DANGER, FAINT, STRONG, TAG};
use crate::analysis::{BedUse, CareArea, Profile, Status};
use crate::monitor::{LONGEST_STANDBY_S, Request, USUAL_STANDBY_S};

const LONGEST_TYPED_LABEL: usize = 32;
const LONGEST_MINUTES: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub enum BedMenu {
    Choice,
    Admit {
        label: String,
        profile: Profile,
        paced: bool,
        care_area: CareArea,
    },
    Correct {
        label: String,
        profile: Profile,
        paced: bool,
    },
    /// The minutes typed so far.
    Standby(String),
    Enter(EntryForm),
    ConfirmDischarge,
    ConfirmDrop,
}

/// What follows a key.
pub enum Step {
    Stay,
    Close,
    Ask(Request),
    ShowHandover,
}

fn after<T: ValueEnum + PartialEq + Copy>(present: T) -> T {
    let all = T::value_variants();
    all.iter()
        .cycle()
        .skip_while(|&&own| own != present)
        .nth(1)
        .copied()
        .unwrap_or(present)
}

const fn pacemaker_words(paced: bool) -> &'static str {
    if paced {
        "pacemaker: yes"
    } else {
        "pacemaker: no"
    }
}

fn standby_s(minutes: &str) -> Option<f64> {
    let seconds = if minutes.is_empty() {
        USUAL_STANDBY_S
    } else {
        60.0 * minutes.parse::<f64>().ok()?
    };
    (1.0..=LONGEST_STANDBY_S)
        .contains(&seconds)
        .then_some(seconds)
}

impl BedMenu {
    pub const fn is_typing(&self) -> bool {
        matches!(self, Self::Admit { .. } | Self::Correct { .. })
    }

    /// The keys `a` and `s` are for the alarms, here as everywhere.
    pub fn press(&mut self, key: KeyCode, status: &Status) -> Step {
        let state = status.stay.state;
        let is_labelled = status.stay.admission.patient.is_some();
        match (&mut *self, key) {
            (Self::Choice, KeyCode::Char('n')) if !is_labelled => {
                *self = Self::Admit {
                    label: String::new(),
                    profile: status.profile,
                    paced: status.paced && state != BedUse::Empty,
                    care_area: status.care_area,
                };
            }
            (Self::Choice, _) if state == BedUse::Empty => return Step::Close,
            (Self::Choice, KeyCode::Char('c')) => {
                *self = Self::Correct {
                    label: status.stay.admission.patient.clone().unwrap_or_default(),
                    profile: status.profile,
                    paced: status.paced,
                };
            }
            (Self::Choice, KeyCode::Char('t')) => *self = Self::Standby(String::new()),
            (Self::Choice, KeyCode::Char('r')) if state == BedUse::Standby => {
                return Step::Ask(Request::Resume);
            }
            (Self::Choice, KeyCode::Char('e')) if entry_form::is_offered(status) => {
                *self = Self::Enter(EntryForm::default())
            }
            (Self::Enter(form), _) => {
                return form
                    .press(key)
                    .map_or(Step::Stay, |entered| Step::Ask(Request::Enter(entered)));
            }
            (Self::Choice, KeyCode::Char('d')) => *self = Self::ConfirmDischarge,
            (Self::Choice, KeyCode::Char('o')) => *self = Self::ConfirmDrop,
            (Self::Choice, KeyCode::Char('h')) => return Step::ShowHandover,
            (Self::Admit { label, .. } | Self::Correct { label, .. }, KeyCode::Char(c))
                if label.len() < LONGEST_TYPED_LABEL =>
            {
                label.push(c)
            }
            (
                Self::Admit { profile, .. } | Self::Correct { profile, .. },
                KeyCode::Up | KeyCode::Down,
            ) => *profile = after(*profile),
            (
                Self::Admit { paced, .. } | Self::Correct { paced, .. },
                KeyCode::Left | KeyCode::Right,
            ) => *paced = !*paced,
            (Self::Admit { care_area, .. }, KeyCode::Tab) => *care_area = after(*care_area),
            (
                Self::Admit {
                    label,
                    profile,
                    paced,
                    care_area,
                },
                KeyCode::Enter,
            ) => {
                let patient = (!label.trim().is_empty()).then(|| label.clone());
                return Step::Ask(Request::Admit {
                    patient,
                    profile: Some(*profile),
                    paced: Some(*paced),
                    care_area: Some(*care_area),
                });
            }
            (
                Self::Correct {
                    label,
                    profile,
                    paced,
                },
                KeyCode::Enter,
            ) => {
                return Step::Ask(Request::Correct {
                    patient: (!label.trim().is_empty()).then(|| label.clone()),
                    profile: (*profile != status.profile).then_some(*profile),
                    paced: (*paced != status.paced).then_some(*paced),
                });
            }
            (Self::Standby(minutes), KeyCode::Char(digit @ '0'..='9'))
                if minutes.len() < LONGEST_MINUTES =>
            {
                minutes.push(digit)
            }
            (Self::Standby(minutes), KeyCode::Enter) => {
                return standby_s(minutes).map_or(Step::Stay, |seconds| {
                    Step::Ask(Request::Standby { seconds })
                });
            }
            (
                Self::Admit { label: text, .. }
                | Self::Correct { label: text, .. }
                | Self::Standby(text),
                KeyCode::Backspace,
            ) => text.truncate(text.floor_char_boundary(text.len().saturating_sub(1))),
            (Self::Admit { .. } | Self::Correct { .. } | Self::Standby(_), _) => {}
            (Self::ConfirmDischarge, KeyCode::Char('y')) => return Step::Ask(Request::Discharge),
            (Self::ConfirmDrop, KeyCode::Char('y')) => return Step::Ask(Request::DropSensors),
            _ => return Step::Close,
        }
        Step::Stay
    }

    /// The title and the lines of its box.
    pub fn dialog(&self, status: &Status) -> (&'static str, Vec<Line<'static>>) {
        let choice = |key: &str, text: &str| {
            Line::from(vec![
                Span::styled(format!("{key:<7}"), STRONG),
                Span::raw(text.to_string()),
            ])
        };
        let typed = |name: &str, text: &str| {
            Line::from(vec![
                Span::raw(format!("{name} {text}")),
                Span::styled(" ", TAG),
            ])
        };
        let state = status.stay.state;
        let patient = &status.stay.admission.patient;
        match self {
            Self::Choice => {
                let is_taken = state != BedUse::Empty;
                let choices = [
                    (is_taken, "c", "correct the label or profile"),
                    (patient.is_none(), "n", "admit a new patient"),
                    (
                        entry_form::is_offered(status),
                        "e",
                        "enter a BP or a temperature",
                    ),
                    (is_taken, "t", "standby for a time"),
                    (state == BedUse::Standby, "r", "resume now"),
                    (is_taken, "h", "handover: the last 12 hours"),
                    (is_taken, "o", "a sensor is off for good"),
                    (is_taken, "d", "discharge, and write the report"),
                    (true, "Esc", "close"),
                ];
                (
                    "Bed",
                    choices
                        .into_iter()
                        .filter(|own| own.0)
                        .map(|(_, key, text)| choice(key, text))
                        .collect(),
                )
            }
            Self::Admit {
                label,
                profile,
                paced,
                care_area,
            } => (
                "Admit",
                vec![
                    typed("Label:", label),
                    choice("↑ ↓", &format!("profile: {}", profile.name())),
                    choice("← →", pacemaker_words(*paced)),
                    choice("Tab", &format!("care area: {}", care_area.name())),
                    Line::styled("Enter admits, and clears the last patient", FAINT),
                ],
            ),
            Self::Correct {
                label,
                profile,
                paced,
            } => (
                "Correct",
                vec![
                    typed("Label:", label),
                    choice("↑ ↓", &format!("profile: {}", profile.name())),
                    choice("← →", pacemaker_words(*paced)),
                    Line::styled("Enter confirms who is in the bed.", FAINT),
                    Line::styled("The recording and the alarms go on.", FAINT),
                ],
            ),
            Self::Enter(form) => ("Measured by hand", form.lines(status)),
            Self::Standby(minutes) => {
                let hint = match standby_s(minutes) {
                    Some(seconds) => Line::styled(
                        format!("Enter stops watching for {} min", seconds / 60.0),
                        FAINT,
                    ),
                    None => Line::styled(
                        format!("Give from 1 to {} minutes", LONGEST_STANDBY_S / 60.0),
                        DANGER,
                    ),
                };
                (
                    "Standby",
                    vec![
                        typed("Minutes:", minutes),
                        Line::raw("No alarm sounds for the patient meanwhile."),
                        hint,
                    ],
                )
            }
            Self::ConfirmDischarge => {
                let warning = format!(
                    "{} will no longer be watched.",
                    patient.as_deref().unwrap_or("The patient")
                );
                (
                    "Discharge?",
                    vec![
                        Line::raw(warning),
                        choice("y", "discharge"),
                        choice("Esc", "cancel"),
                    ],
                )
            }
            Self::ConfirmDrop => (
                "Off for good?",
                vec![
                    Line::raw("Sensors without a signal will not be missed."),
                    choice("y", "stop expecting them"),
                    choice("Esc", "cancel"),
                ],
            ),
        }
    }
}
