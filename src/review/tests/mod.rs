mod breathing;
pub mod heart;
mod oxygen;

use super::{Desk, ReviewCommand};

/// Returns where the cursor ends.
fn perform(
    desk: &mut Desk,
    cursor_s: f64,
    commands: impl IntoIterator<Item = ReviewCommand>,
) -> f64 {
    commands.into_iter().fold(cursor_s, |cursor_s, command| {
        desk.perform(command, cursor_s).unwrap_or(cursor_s)
    })
}
