//! What one viewer has chosen to look at in a review.

use crate::signal::Span;

/// The lengths of the breathing's time axis.
pub const BREATHING_WINDOWS_S: [f64; 5] = [30.0, 60.0, 120.0, 300.0, 600.0];
/// The seconds of ECG in a column of the screen, at each zoom.
pub const COLUMN_TIMES_S: [f64; 6] = [1.0 / 32.0, 1.0 / 16.0, 0.125, 0.25, 0.5, 1.0];
/// The page moves when the cursor comes this close to its edge, as a share of a line.
const EDGE_SHARE: f64 = 0.06;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Page {
    Ecg,
    Templates,
    Findings,
    Breathing,
}

#[derive(Clone, Debug)]
pub struct ReviewState {
    /// `None` for the one that suits the recording.
    pub page: Option<Page>,
    /// Positions in the two tables above.
    pub breathing_window: usize,
    pub zoom: usize,
    /// How often the ECG's gain has been doubled.
    pub gain_steps: i32,
    /// How often the leads have been paged, where not all fit.
    pub lead_page: usize,
    /// As it was last drawn.
    pub sheet: Option<Sheet>,
    pub template: usize,
    pub templates_across: usize,
    pub finding_row: usize,
}

impl Default for ReviewState {
    fn default() -> Self {
        Self {
            page: None,
            breathing_window: 2,
            zoom: 1,
            gain_steps: 0,
            lead_page: 0,
            sheet: None,
            template: 0,
            templates_across: 1,
            finding_row: 0,
        }
    }
}

impl ReviewState {
    pub fn boost(&self) -> f32 {
        2_f32.powi(self.gain_steps)
    }
}

/// The stretch of ECG on the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sheet {
    pub start_s: f64,
    pub line_s: f64,
    pub lines: u16,
    pub cursor_s: f64,
}

impl Sheet {
    pub fn duration_s(self) -> f64 {
        self.line_s * f64::from(self.lines)
    }

    pub fn line(self, number: u16) -> Span {
        let start_s = self.start_s + self.line_s * f64::from(number);
        Span::new(start_s, start_s + self.line_s)
    }

    /// Places the sheet so that it shows its cursor, and all of `wanted` where that fits. It moves from where it `was` only if it must.
    pub fn placed(mut self, was: Option<Self>, wanted: Span, recording: Span) -> Self {
        let margin_s = EDGE_SHARE * self.line_s;
        let fits = wanted.widened(margin_s).duration_s() <= self.duration_s();
        let wanted = if fits {
            wanted
        } else {
            Span::around(self.cursor_s, 0.0)
        };
        if let Some(was) = was.filter(|was| (was.line_s, was.lines) == (self.line_s, self.lines)) {
            let moved_s = self.cursor_s - was.cursor_s;
            let pages = moved_s / self.duration_s();
            let shown = Span::new(was.start_s, was.start_s + self.duration_s()).widened(-margin_s);
            self.start_s = was.start_s;
            // Pages that are turned follow each other, with nothing left out between them.
            if (pages - pages.round()).abs() < 1e-6 {
                self.start_s += moved_s;
                return self;
            }
            if shown.contains(wanted.start_s) && shown.contains(wanted.end_s) {
                return self;
            }
        }
        // In the middle of the middle line, or across the lines if it is too long for one.
        let before_s = match wanted.duration_s() < self.line_s {
            true => self.line_s * (f64::from((self.lines - 1) / 2) + 0.5),
            false => self.duration_s() / 2.0,
        };
        // The last page is a full one, or turning to it would leave some out.
        let last_start_s = recording.end_s + 1e-3 - self.duration_s();
        self.start_s = (wanted.middle_s() - before_s)
            .min(last_start_s)
            .max(recording.start_s);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(cursors_s: &[f64]) -> Vec<f64> {
        let mut sheet = None;
        let place = |&cursor_s: &f64| {
            let new = Sheet {
                start_s: 0.0,
                line_s: 10.0,
                lines: 3,
                cursor_s,
            };
            let placed = new.placed(sheet, Span::around(cursor_s, 0.0), Span::new(0.0, 599.999));
            sheet = Some(placed);
            placed.start_s.round()
        };
        cursors_s.iter().map(place).collect()
    }

    #[test]
    fn turned_pages_leave_nothing_out_and_a_jump_is_centred() {
        let starts_s = after(&[0.0, 30.0, 90.0, 100.0, 70.0, 560.0, 599.999]);
        assert_eq!(starts_s, [0.0, 30.0, 90.0, 90.0, 60.0, 545.0, 570.0]);
    }
}
