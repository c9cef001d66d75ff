//! The Unix sockets through which running monitors are reached. Only their own user can.

mod connecting;
mod listening;
mod names;

pub use self::connecting::{connect, listen, listen_for_stations};
pub use self::listening::Socket;
pub use self::names::{
    Service, bed_and_run, beds, connect_to_bed, file_name, find, forget_dead, running,
};
