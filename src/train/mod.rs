//! Trains the two models. It exists only with the `train` feature.

mod boosting;
mod convnet;
mod draw;
pub mod heart;
mod matlab;
pub mod sleep;
#[cfg(test)]
mod tests;

/// Takes a line of the account that a training gives of itself.
pub type Say<'a> = &'a mut dyn FnMut(&str) -> anyhow::Result<()>;
