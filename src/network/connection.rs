//! One connection to a broker, from its start to its loss. Nothing is queued past its end.
//!
//! It speaks MQTT 5, in which the broker drops a message that is too large for us, and says when it
//! refuses one of ours. MQTT 3 would end the connection for the first, and keep quiet about the second.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Filter, LastWill, Packet, PubAckReason, SubscribeReasonCode};
use rumqttc::v5::{Client, ConnectionError, Event, MqttOptions};
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport};

use super::advice::explain;
use super::broker::Broker;
use super::message::{LARGEST_MESSAGE, Message, Topic};

/// The wait before the next attempt.
pub const RETRY: Duration = Duration::from_secs(1);
/// The least that the client allows. Its users notice a dead link sooner by themselves.
const KEEP_ALIVE: Duration = Duration::from_secs(5);
/// A slow name server or a TLS handshake over a poor link can take many seconds. The alarms do not wait for this.
const CONNECT_TIMEOUT_S: u64 = 20;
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
    /// Its access rules forbid the oldest of the messages that it had yet to confirm.
    Refused,
    /// They forbid reading this topic of this bed, or with `+` of every bed.
    Unreadable {
        bed: String,
        topic: Topic,
    },
    /// The last event, with the reason.
    Lost(String),
}

/// The topics that have been asked for, in order, until the broker has answered.
#[derive(Clone, Default)]
struct Subscriptions(Arc<Mutex<VecDeque<Subscription>>>);

struct Subscription {
    topic: String,
    /// Known once it has been sent.
    packet_id: Option<u16>,
}

impl Subscriptions {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Subscription>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn on_sent(&self, packet_id: u16) {
        if let Some(next) = self
            .lock()
            .iter_mut()
            .find(|asked| asked.packet_id.is_none())
        {
            next.packet_id = Some(packet_id);
        }
    }

    fn on_answer(&self, packet_id: u16) -> Option<String> {
        let mut asked = self.lock();
        let position = asked
            .iter()
            .position(|asked| asked.packet_id == Some(packet_id))?;
        asked.remove(position).map(|asked| asked.topic)
    }
}

pub struct Connection {
    client: Client,
    subscriptions: Subscriptions,
    pub events: Receiver<LinkEvent>,
}

impl Connection {
    /// The broker retains `will` as the bed's state if the connection breaks.
    pub fn open(broker: &Broker, run: &str, will: Option<&Message>) -> std::io::Result<Self> {
        let mut options = MqttOptions::new(format!("bedside-{run}"), &broker.host, broker.port);
        let mut network = NetworkOptions::new();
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
        let (client, mut connection) = Client::new(options, REQUEST_QUEUE);
        let (sender, events) = bounded(EVENT_QUEUE);
        let broker = broker.clone();
        let subscriptions = Subscriptions::default();
        let shared = subscriptions.clone();
        thread::Builder::new()
            .name("broker".into())
            .spawn(move || {
                for event in connection
                    .iter()
                    .filter_map(|event| translate(&broker, &shared, event))
                {
                    let is_last = matches!(event, LinkEvent::Lost(_));
                    if sender.send(event).is_err() || is_last {
                        break;
                    }
                }
            })?;
        Ok(Self {
            client,
            subscriptions,
            events,
        })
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
        self.subscribe_to(Filter::new(topic, QoS::AtMostOnce));
    }

    /// A message that was sent to be retained is then marked as such, even when it comes at once.
    pub fn subscribe_with_retain_flag(&self, topic: String) {
        self.subscribe_to(Filter {
            preserve_retain: true,
            ..Filter::new(topic, QoS::AtMostOnce)
        });
    }

    /// Brings what is retained under a topic, and no later message.
    pub fn fetch(&self, topic: String) {
        self.subscribe(topic.clone());
        self.unsubscribe(topic);
    }

    fn subscribe_to(&self, filter: Filter) {
        let mut asked = self.subscriptions.lock();
        let topic = filter.path.clone();
        if self.client.try_subscribe_many([filter]).is_ok() {
            asked.push_back(Subscription {
                topic,
                packet_id: None,
            });
        }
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

fn translate(
    broker: &Broker,
    subscriptions: &Subscriptions,
    event: Result<Event, ConnectionError>,
) -> Option<LinkEvent> {
    let packet = match event {
        Ok(Event::Incoming(packet)) => packet,
        Ok(Event::Outgoing(Outgoing::Disconnect)) => return Some(LinkEvent::Lost("closed".into())),
        Ok(Event::Outgoing(Outgoing::Subscribe(packet_id))) => {
            subscriptions.on_sent(packet_id);
            return None;
        }
        Ok(Event::Outgoing(_)) => return None,
        Err(error) => return Some(LinkEvent::Lost(explain(&error, broker))),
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
        Packet::SubAck(ack) => {
            let is_granted = ack
                .return_codes
                .iter()
                .all(|code| matches!(code, SubscribeReasonCode::Success(_)));
            let asked = subscriptions.on_answer(ack.pkid);
            match asked.as_deref().and_then(|topic| broker.split_topic(topic)) {
                Some((bed, topic)) if !is_granted => LinkEvent::Unreadable {
                    bed: bed.into(),
                    topic,
                },
                _ => LinkEvent::Answered,
            }
        }
        _ => LinkEvent::Answered,
    })
}
