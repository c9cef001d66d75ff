//! One connection to a broker, from its start to its loss. Nothing is queued past its end.
//!
//! It speaks MQTT 5, in which the broker drops a message that is too large for us, and says when it
//! refuses one of ours. MQTT 3 would end the connection for the first, and keep quiet about the second.

use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, LastWill, Packet, PubAckReason, SubscribeReasonCode,
};
use rumqttc::v5::{Client, ConnectionError, Event, MqttOptions};
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport};

use super::broker::{Broker, PASSWORD_VARIABLE};
use super::message::{LARGEST_MESSAGE, Message, Topic};

/// The wait before the next attempt.
pub const RETRY: Duration = Duration::from_secs(1);
/// The least that the client allows. Its users notice a dead link sooner by themselves.
const KEEP_ALIVE: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT_S: u64 = 4;
const REQUEST_QUEUE: usize = 1024;
const EVENT_QUEUE: usize = 64;

pub enum LinkEvent {
    Connected,
    Message {
        bed: String,
        topic: Topic,
        payload: bytes::Bytes,
        is_retained: bool,
    },
    /// The broker has the oldest of the messages that it had yet to confirm.
    Confirmed,
    /// It has answered something else.
    Answered,
    /// Its access rules forbid what was asked.
    Refused,
    /// The last event, with the reason.
    Lost(String),
}

pub struct Connection {
    client: Client,
    pub events: Receiver<LinkEvent>,
}

impl Connection {
    /// The broker retains `will` as the bed's state if the connection breaks.
    pub fn open(broker: &Broker, run: &str, will: Option<&Message>) -> std::io::Result<Self> {
        let (mut options, mut network) = (
            MqttOptions::new(format!("bedside-{run}"), &broker.host, broker.port),
            NetworkOptions::new(),
        );
        network.set_tcp_nodelay(true);
        options
            .set_network_options(network)
            .set_keep_alive(KEEP_ALIVE)
            .set_connection_timeout(CONNECT_TIMEOUT_S)
            .set_max_packet_size(Some(LARGEST_MESSAGE as u32));
        if let Some((user, password)) = &broker.login {
            options.set_credentials(user, password);
        }
        if let Some(tls) = &broker.tls {
            options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(
                tls.clone(),
            )));
        }
        if let Some(will) = will {
            options.set_last_will(LastWill::new(
                broker.topic(will.sender().0, will.topic()),
                will.json(),
                QoS::AtLeastOnce,
                true,
                None,
            ));
        }
        let ((client, mut connection), (sender, events), broker) = (
            Client::new(options, REQUEST_QUEUE),
            bounded(EVENT_QUEUE),
            broker.clone(),
        );
        thread::Builder::new()
            .name("broker".into())
            .spawn(move || {
                for event in connection
                    .iter()
                    .filter_map(|event| translate(&broker, event))
                {
                    let is_last = matches!(event, LinkEvent::Lost(_));
                    if sender.send(event).is_err() || is_last {
                        break;
                    }
                }
            })?;
        Ok(Self { client, events })
    }

    /// The broker will confirm it, if it gets there.
    pub fn publish(&self, topic: String, payload: Vec<u8>, is_retained: bool) {
        let _ = self
            .client
            .try_publish(topic, QoS::AtLeastOnce, is_retained, payload);
    }

    /// For what is worthless once it is late.
    pub fn publish_unconfirmed(&self, topic: String, payload: Vec<u8>) {
        let _ = self
            .client
            .try_publish(topic, QoS::AtMostOnce, false, payload);
    }

    /// A subscriber finds what it missed by the sequence numbers, so the broker need not repeat anything.
    pub fn subscribe(&self, topic: String) {
        let _ = self.client.try_subscribe(topic, QoS::AtMostOnce);
    }

    /// The broker answers even where there was no such subscription.
    pub fn unsubscribe(&self, topic: String) {
        let _ = self.client.try_unsubscribe(topic);
    }

    /// Leaves without the will being published.
    pub fn close(self) {
        let _ = self.client.try_disconnect();
        while self
            .events
            .recv_timeout(RETRY)
            .is_ok_and(|event| !matches!(event, LinkEvent::Lost(_)))
        {}
    }
}

fn translate(broker: &Broker, event: Result<Event, ConnectionError>) -> Option<LinkEvent> {
    let packet = match event {
        Ok(Event::Incoming(packet)) => packet,
        Ok(Event::Outgoing(Outgoing::Disconnect)) => return Some(LinkEvent::Lost("closed".into())),
        Ok(Event::Outgoing(_)) => return None,
        Err(error) => return Some(LinkEvent::Lost(explain(&error))),
    };
    Some(match packet {
        Packet::ConnAck(_) => LinkEvent::Connected,
        Packet::Publish(publish) => {
            let (bed, topic) = broker.split_topic(std::str::from_utf8(&publish.topic).ok()?)?;
            LinkEvent::Message {
                bed: bed.into(),
                topic,
                payload: publish.payload,
                is_retained: publish.retain,
            }
        }
        Packet::PubAck(ack)
            if matches!(
                ack.reason,
                PubAckReason::Success | PubAckReason::NoMatchingSubscribers
            ) =>
        {
            LinkEvent::Confirmed
        }
        Packet::PubAck(_) => LinkEvent::Refused,
        Packet::SubAck(ack)
            if !ack
                .return_codes
                .iter()
                .all(|code| matches!(code, SubscribeReasonCode::Success(_))) =>
        {
            LinkEvent::Refused
        }
        _ => LinkEvent::Answered,
    })
}

fn explain(error: &ConnectionError) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => {
            format!(
                "it refuses the user or the password; check {PASSWORD_VARIABLE} or --password-file"
            )
        }
        ConnectionError::ConnectionRefused(code) => {
            format!("it refuses us ({code:?}); it must speak MQTT 5")
        }
        ConnectionError::Tls(error) => {
            format!(
                "{}; check the host's name and --ca-file",
                error.to_string().trim_start_matches("I/O: ")
            )
        }
        ConnectionError::Timeout(_) => "it does not answer".into(),
        ConnectionError::Io(error) => error.to_string(),
        other => other.to_string().trim_start_matches("Mqtt state: ").into(),
    }
}
