//! Reaching another computer's monitors through the user's own `ssh`. bedside opens no port and holds no key.

mod failure;
mod message;
mod process;
mod site;
mod tunnel;

pub use self::message::{FAR_COMMAND, FromSite, ToSite, Wish};
pub use self::process::Purpose;
pub use self::site::Site;
pub use self::tunnel::{Tunnel, TunnelNews};
