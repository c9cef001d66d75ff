//! Scoring from a sleep study's airflow sensors, which have no unit. It follows the AASM manual (Berry et al. 2012)
//! without its arousals. The alarms do not read it.

mod movement;
pub mod pause;
mod reductions;

pub use self::movement::Movement;
pub use self::reductions::{Reductions, hypopnea_in};
