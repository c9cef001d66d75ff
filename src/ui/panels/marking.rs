//! How a number shows that it is beyond a limit, or has an alarm.

use ratatui::style::{Modifier, Style};

use crate::analysis::{Cause, Showing, Status};
use crate::signal::{Priority, Side, Vital};
use crate::ui::theme::{arrow, of_priority, of_vital};

#[derive(Clone, Copy, Debug)]
pub struct Marking {
    /// The style of the number while all is well.
    pub calm: Style,
    pub alarm: Option<Priority>,
    /// With the priority of the alarm that it may raise.
    pub beyond: Option<(Side, Priority)>,
}

impl Marking {
    pub fn of(status: &Status, vital: Vital) -> Self {
        let watched = vital.watched_as();
        let stands_for_heart_rate =
            watched == Vital::Pulse && status.vitals[Vital::HeartRate].is_err();
        let is_about = |shown: &&Showing| {
            let is_extreme_rate = matches!(shown.cause, Cause::Bradycardia | Cause::Tachycardia);
            shown.is_active()
                && (shown.row.is_about_patients(watched)
                    || (stands_for_heart_rate && is_extreme_rate))
        };
        Self {
            calm: of_vital(vital),
            alarm: status
                .alarms
                .iter()
                .find(is_about)
                .map(|shown| shown.alarm.priority),
            beyond: status.excursion(vital).map(|own| (own.side, own.priority)),
        }
    }

    /// For numbers that are written as one, such as `120/80`.
    pub fn of_all(status: &Status, first: Vital, others: &[Vital]) -> Self {
        let each = others.iter().map(|&vital| Self::of(status, vital));
        each.fold(Self::of(status, first), Self::and)
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            calm: self.calm,
            alarm: self.alarm.max(other.alarm),
            beyond: self.beyond.or(other.beyond),
        }
    }

    /// Reverse video is for an alarm alone.
    pub const fn style(self) -> Style {
        match (self.alarm, self.beyond) {
            (Some(priority), _) => of_priority(priority).add_modifier(Modifier::REVERSED),
            (None, Some((_, priority))) => of_priority(priority),
            (None, None) => self.calm,
        }
    }

    pub const fn bold(self) -> Style {
        self.style().add_modifier(Modifier::BOLD)
    }

    /// `79▼`.
    pub fn number(self, figure: &str) -> String {
        format!(
            "{figure}{}",
            self.beyond.map_or("", |(side, _)| arrow(side))
        )
    }

    /// `SpO2 % ▼ LOW`.
    pub fn title(self, title: &str) -> String {
        match self.beyond {
            Some((side, _)) => format!("{title} {} {}", arrow(side), side.name().to_uppercase()),
            None => title.into(),
        }
    }
}
