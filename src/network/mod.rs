//! What beds and stations say to each other, and the broker that they say it through.

mod advice;
mod broker;
mod connection;
mod credentials;
mod message;
pub mod ssh;
mod text;
mod tls;
mod waves;

pub use broker::{Broker, PASSWORD_VARIABLE};
pub use connection::{Connection, LinkEvent, RETRY};
pub use credentials::{Credentials, TOKEN_VARIABLE};
pub use message::{
    Acknowledgement, AlarmMessage, AlarmRecord, BannerAlarm, BedState, HandoverMessage, LOG_SLOTS,
    MOST_BANNER_ALARMS, Message, Notice, SCHEMA, Topic, check_bed_name, read_line, write_message,
};
pub use text::tidy;
pub use tls::https_config;
pub use waves::{MOST_WAVES, ThinnedWave, WaveBin, WaveMessage};
