//! What beds and stations say to each other, and the broker that they say it through.

mod advice;
mod alarm;
mod broker;
mod connection;
mod credentials;
mod history;
mod message;
mod screen;
pub mod ssh;
mod state;
mod text;
mod tls;
mod waves;

pub use alarm::{AlarmMessage, AlarmRecord, Notice};
pub use broker::{Broker, PASSWORD_VARIABLE};
pub use connection::{Connection, LinkEvent, RETRY};
pub use credentials::{Credentials, TOKEN_VARIABLE};
pub use history::{MOST_OCCURRENCES, OccurrencesMessage, StripMessage, ThinnedStrip};
pub use message::{
    Acknowledgement, HandoverMessage, LOG_SLOTS, Message, SCHEMA, Topic, check_bed_name, read_line,
    write_message,
};
pub use screen::{FromScreen, ToScreen};
pub use state::{BannerAlarm, BedState, BeyondLimit, MOST_BANNER_ALARMS};
pub use text::tidy;
pub use tls::https_config;
pub use waves::{MOST_WAVES, ThinnedWave, WaveBin, WaveMessage};
