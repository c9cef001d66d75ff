//! Trains the model of apnea minutes, and compares it with other classifiers.

mod convnet;
mod cycle_history;
mod examples;
mod figures;
mod heart_features;
mod hugcdn;
mod learners;
mod measures;
mod nights;
mod trainer;

pub use self::trainer::Trainer;
