//! Which file the recording goes to: one for each stay, and under `--record-dir` a new one each noon.

mod bookmarks;
mod disk;
mod files;
mod folders;
mod plan;
mod recorder;

pub use self::bookmarks::Bookmarks;
pub use self::files::Recordings;
pub use self::folders::{stamp, stay_name};
pub use self::plan::{RecordingPlan, RecordingSettings, Target, WholeStay};
