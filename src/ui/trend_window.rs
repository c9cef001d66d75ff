//! Which part of the night the Trends view shows, and its cursor.

/// The narrowest view, which still has a point in most cells.
const LEAST_SPAN_S: f64 = 120.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrendWindow {
    /// How often the span is halved.
    zoom: u8,
    /// Without one, the view follows the present.
    pub cursor_s: Option<f64>,
    /// The start, and the time in a cell, as last drawn.
    from_s: f64,
    cell_s: f64,
}

impl TrendWindow {
    /// The start and the length of what is shown of a night with this start and length.
    pub fn place(&mut self, (first_s, whole_s): (f64, f64), now_s: f64, cells: u16) -> (f64, f64) {
        self.zoom = self
            .zoom
            .min((whole_s / LEAST_SPAN_S).log2().max(0.0) as u8);
        let span_s = whole_s / 2_f64.powi(self.zoom.into());
        let focus_s = self.cursor_s.unwrap_or(now_s);
        let cell_s = span_s / f64::from(cells.max(1));
        // The plots hold still until the focus leaves them or the zoom changes.
        let is_rescaled = (cell_s / self.cell_s - 1.0).abs() > 0.1;
        if is_rescaled || !(self.from_s..self.from_s + span_s).contains(&focus_s) {
            self.from_s = focus_s - span_s / 2.0;
        }
        self.from_s = self.from_s.min(first_s + whole_s - span_s).max(first_s);
        self.cell_s = cell_s;
        (self.from_s, span_s)
    }

    pub const fn zoom_in(&mut self, steps: i8) {
        self.zoom = self.zoom.saturating_add_signed(steps);
    }

    /// It starts from the present, and stays within the night.
    pub fn move_cursor(&mut self, cells: f64, now_s: f64, (first_s, last_s): (f64, f64)) {
        self.cursor_s = Some(
            (self.cursor_s.unwrap_or(now_s) + cells * self.cell_s)
                .min(last_s)
                .max(first_s),
        );
    }
}
