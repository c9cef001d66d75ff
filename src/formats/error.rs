//! Why a file cannot be read.

use std::io;
use std::path::Path;

use crate::signal::printable;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {cause}. {remedy}")]
pub struct InputError {
    pub file: String,
    /// Starts with the place in the file, where there is one.
    pub cause: String,
    pub remedy: String,
}

pub type Result<T> = std::result::Result<T, InputError>;

impl InputError {
    pub fn new(path: &Path, cause: impl AsRef<str>, remedy: impl AsRef<str>) -> Self {
        Self {
            file: printable(&path.display().to_string()),
            cause: printable(cause.as_ref()),
            remedy: printable(remedy.as_ref()),
        }
    }

    pub fn io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::new(path, "no such file", "Check the path"),
            io::ErrorKind::PermissionDenied => {
                Self::new(path, "permission denied", "Ask its owner for read access")
            }
            _ => Self::new(
                path,
                format!("cannot be read: {error}"),
                "Check the disk, or copy the file again",
            ),
        }
    }
}

/// A warning that names its file.
pub fn warning(path: &Path, text: impl AsRef<str>) -> String {
    format!(
        "{}: {}",
        path.file_name().unwrap_or(path.as_os_str()).display(),
        text.as_ref()
    )
}
