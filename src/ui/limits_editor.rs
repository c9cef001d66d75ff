//! The alarm limits while they are being changed.

use std::ops::Range;

use crossterm::event::KeyCode;
use ratatui::text::{Line, Span};

use super::theme::{DANGER, FAINT, PLAIN, TAG};
use crate::analysis::Rule;
use crate::signal::{Limit, Vital};

const LONGEST_NUMBER: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub struct LimitsEditor {
    pub limits: Vec<(Vital, Limit)>,
    /// Two for each vital: its low end and its high one.
    chosen: usize,
    typed: String,
    /// Why the last change was not made.
    refusal: Option<String>,
}

impl LimitsEditor {
    pub const fn new(limits: Vec<(Vital, Limit)>) -> Self {
        Self {
            limits,
            chosen: 0,
            typed: String::new(),
            refusal: None,
        }
    }

    pub const fn chosen_row(&self) -> usize {
        self.chosen / 2
    }

    pub fn press(&mut self, key: KeyCode) {
        let count = 2 * self.limits.len().max(1);
        self.refusal = None;
        match key {
            KeyCode::Char(digit @ ('0'..='9' | '.' | ',')) if self.typed.len() < LONGEST_NUMBER => {
                self.typed.push(if digit == ',' { '.' } else { digit })
            }
            KeyCode::Backspace => drop(self.typed.pop()),
            KeyCode::Char('0'..='9') => {}
            _ if !self.take_typed() => {}
            KeyCode::Up => self.chosen = (self.chosen + count - 2) % count,
            KeyCode::Down => self.chosen = (self.chosen + 2) % count,
            KeyCode::Left | KeyCode::Right | KeyCode::Tab => self.chosen ^= 1,
            KeyCode::Char('+' | '=') => self.step(1.0),
            KeyCode::Char('-') => self.step(-1.0),
            KeyCode::Char('o') => self.change(|end, widest, _| end.xor(Some(widest))),
            _ => {}
        }
    }

    /// Returns false if what was typed is no limit. Then it is dropped, and the editor says why.
    pub fn take_typed(&mut self) -> bool {
        self.refusal = None;
        let typed = std::mem::take(&mut self.typed);
        match typed.parse() {
            _ if typed.is_empty() => {}
            Ok(value) => self.change(|_, _, vital| Some(vital.rounded(value))),
            Err(_) => self.refusal = Some(format!("{typed} is not a number")),
        }
        self.refusal.is_none()
    }

    fn step(&mut self, steps: f32) {
        self.change(|end, widest, vital| {
            Some(end.map_or(widest, |value| {
                vital.rounded(value + steps / 10_f32.powi(vital.decimals() as i32))
            }))
        });
    }

    /// `new` is given the chosen end, and the widest that it can be.
    fn change(&mut self, new: impl Fn(Option<f32>, f32, Vital) -> Option<f32>) {
        let Some((vital, limit)) = self.limits.get_mut(self.chosen / 2) else {
            return;
        };
        let Some(rule) = Rule::of(*vital) else { return };
        let edited = match self.chosen.is_multiple_of(2) {
            true => Limit {
                low: new(limit.low, 0.0, *vital),
                ..*limit
            },
            false => Limit {
                high: new(limit.high, rule.ceiling, *vital),
                ..*limit
            },
        };
        match rule.check(edited) {
            Ok(()) => *limit = edited,
            Err(why) => self.refusal = Some(why),
        }
    }

    /// A heading, these rows, and two lines of hints.
    pub fn lines(&self, rows: Range<usize>) -> Vec<Line<'static>> {
        let row = |row: usize| {
            let (vital, limit) = self.limits[row];
            let end = |column: usize, value: Option<f32>| {
                let is_chosen = 2 * row + column == self.chosen;
                let text = if is_chosen && !self.typed.is_empty() {
                    format!("{}_", self.typed)
                } else {
                    value.map_or("off".into(), |value| value.to_string())
                };
                Span::styled(format!("{text:>6} "), if is_chosen { TAG } else { PLAIN })
            };
            Line::from(vec![
                Span::raw(format!("{:<12}{:<10}", vital.label(), vital.unit())),
                end(0, limit.low),
                end(1, limit.high),
            ])
        };
        let hints = [
            self.refusal.clone().map_or(
                Line::styled("type a number, or - +      o turns off", FAINT),
                |why| Line::styled(why, DANGER),
            ),
            Line::styled("arrows choose   Enter applies   Esc", FAINT),
        ];
        [Line::styled(format!("{:>28}{:>7}", "low", "high"), FAINT)]
            .into_iter()
            .chain(rows.map(row))
            .chain(hints)
            .collect()
    }
}
