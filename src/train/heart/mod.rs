//! Trains the networks that find and class the beats.

mod classifier;
mod edits;
mod made_up;
mod noise;
mod recordings;
mod scene;
mod targets;
mod trainer;
mod waves;

pub use self::trainer::Trainer;
