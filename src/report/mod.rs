//! Results for people and for programs: text, JSON, CSV, HTML, and exports.

pub mod csv;
pub mod export;
mod headline;
pub mod html;
mod indices;
pub mod json;
mod output;
mod sections;
mod svg;
pub mod text;
mod words;

pub use output::OutputFile;
