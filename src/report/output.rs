//! A file that is written whole or not at all, and never over an input.

use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::formats::{InputError, folder, recording};

pub struct OutputFile {
    path: PathBuf,
    file: NamedTempFile,
}

impl OutputFile {
    /// Fails early, before the work whose result it is to hold.
    pub fn prepare<'a>(
        path: &Path,
        mut inputs: impl Iterator<Item = &'a Path>,
    ) -> Result<Self, InputError> {
        let identity = |path: &Path| {
            path.metadata()
                .ok()
                .map(|metadata| (metadata.dev(), metadata.ino()))
        };
        // A WFDB record is named by its header, and its other files share the stem.
        let is_input = |input: &Path| {
            let is_part = input
                .extension()
                .is_some_and(|extension| extension == "hea")
                && !folder::has_extension(path, &["csv", "edf", "html", "txt"]);
            identity(input) == identity(path)
                || (is_part
                    && path.extension().is_some_and(|extension| {
                        identity(&input.with_extension(extension)) == identity(path)
                    }))
        };
        if path.exists() && inputs.any(is_input) {
            return Err(InputError::new(
                path,
                "this is one of the inputs, and is not overwritten",
                "Choose another name",
            ));
        }
        if path.exists() && (!path.is_file() || recording::is_one(path)) {
            return Err(InputError::new(
                path,
                "this is a recording, a folder or a device, and is not overwritten",
                "Choose another name",
            ));
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let file = tempfile::Builder::new()
            .prefix(".bedside-")
            .tempfile_in(folder)
            .map_err(|error| failure(path, &error.kind().into()))?;
        Ok(Self {
            path: path.into(),
            file,
        })
    }

    pub fn write(
        self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), InputError> {
        let mut out = BufWriter::new(self.file.as_file());
        let written = content(&mut out)
            .and_then(|()| out.flush())
            .and_then(|()| self.file.as_file().sync_all());
        drop(out);
        // Reading the inputs can fail too, and that error names its own file.
        written.map_err(|error| {
            error
                .downcast::<InputError>()
                .unwrap_or_else(|error| failure(&self.path, &error))
        })?;
        self.file
            .persist(&self.path)
            .map(drop)
            .map_err(|error| failure(&self.path, &error.error))
    }
}

fn failure(path: &Path, error: &io::Error) -> InputError {
    InputError::new(
        path,
        format!("it cannot be written: {error}"),
        "Choose a folder that exists, that you may write to and that has room",
    )
}
