//! The form for a blood pressure and a temperature that a person measured.

use crossterm::event::KeyCode;
use ratatui::text::{Line, Span};

use super::theme::{DANGER, FAINT, PLAIN, STRONG, TAG};
use crate::analysis::{BedUse, Status};
use crate::signal::Entered;

/// Each name with its unit.
const FIELDS: [(&str, &str); 3] = [
    ("Systolic", "mmHg"),
    ("Diastolic", "mmHg"),
    ("Temperature", "degC"),
];
/// Characters, as in `37.25`.
const LONGEST_NUMBER: usize = 5;
/// It leaves the large numbers in sight at 80 columns.
const WIDTH: usize = 36;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct EntryForm {
    typed: [String; FIELDS.len()],
    chosen: usize,
    complaint: Option<String>,
}

impl EntryForm {
    fn entered(&self) -> Result<Entered, String> {
        let number = |text: &String| match text.as_str() {
            "" => Ok(None),
            text => text
                .parse()
                .map(Some)
                .map_err(|_| format!("{text} is not a number")),
        };
        let [systolic, diastolic, temperature] = self.typed.each_ref().map(number);
        Entered::new(systolic?, diastolic?, temperature?)
    }

    /// Returns the numbers once they are complete and confirmed.
    pub fn press(&mut self, key: KeyCode) -> Option<Entered> {
        let typed = &mut self.typed[self.chosen];
        self.complaint = None;
        match key {
            KeyCode::Char(c @ ('0'..='9' | '.')) if typed.len() < LONGEST_NUMBER => typed.push(c),
            KeyCode::Char(',') if typed.len() < LONGEST_NUMBER => typed.push('.'),
            KeyCode::Backspace => drop(typed.pop()),
            KeyCode::Char('/' | ' ') | KeyCode::Tab | KeyCode::Down => {
                self.chosen = (self.chosen + 1) % FIELDS.len()
            }
            KeyCode::Up | KeyCode::BackTab => {
                self.chosen = (self.chosen + FIELDS.len() - 1) % FIELDS.len()
            }
            KeyCode::Enter => match self.entered() {
                Ok(entered) => return Some(entered),
                Err(why) => self.complaint = Some(why),
            },
            _ => {}
        }
        None
    }

    pub fn lines(&self, status: &Status) -> Vec<Line<'static>> {
        let field = |(position, (name, unit)): (usize, (&str, &str))| {
            let is_chosen = position == self.chosen;
            Line::from(vec![
                Span::styled(
                    format!("{name:<13}"),
                    if is_chosen { STRONG } else { PLAIN },
                ),
                Span::styled(
                    format!("{:>LONGEST_NUMBER$}", self.typed[position]),
                    if is_chosen { TAG } else { PLAIN },
                ),
                Span::styled(format!(" {unit}"), FAINT),
            ])
        };
        let patient = status.stay.admission.patient.as_ref();
        let mut lines = Vec::from_iter(patient.map(|label| Line::raw(format!("For {label}"))));
        lines.extend(FIELDS.into_iter().enumerate().map(field));
        let (words, style) = match &self.complaint {
            Some(why) => (format!("Not entered: {why}"), DANGER),
            None => ("Tab moves on, and Enter saves".into(), FAINT),
        };
        let wrapped = textwrap::wrap(&words, WIDTH).into_iter();
        lines.extend(wrapped.map(|line| Line::styled(format!("{line:WIDTH$}"), style)));
        lines
    }
}

/// In a standby no limit would be held against the numbers.
pub fn is_offered(status: &Status) -> bool {
    status.stay.state == BedUse::Monitoring
}
