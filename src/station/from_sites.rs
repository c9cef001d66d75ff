//! Hears the monitors of other computers, each through an SSH link of its own.

use std::io;
use std::thread;

use crossbeam_channel::{Receiver, SendError, Sender, TryRecvError, bounded};

use super::feed::{Feed, News, REQUEST_QUEUE, Request};
use super::forwarder::Forwarded;
use super::source::Route;
use crate::network::ssh::{Tunnel, TunnelNews, Wish};
use crate::network::{Message, Topic, tidy};

pub struct SiteLink {
    pub route: Route,
    pub tunnel: Tunnel,
    /// Why its first connection failed, if it did.
    pub trouble: Option<String>,
}

impl Feed {
    pub fn from_sites(sites: Vec<SiteLink>) -> io::Result<Self> {
        let (feed, teller, requests) = Self::new();
        let mut askers = Vec::new();
        for (source, site) in sites.into_iter().enumerate() {
            let (asker, own_requests) = bounded(REQUEST_QUEUE);
            askers.push((site.route.clone(), asker));
            let teller = teller.clone();
            let listen = move || drop(listen(site, source, &teller, &own_requests));
            thread::Builder::new().name("site".into()).spawn(listen)?;
        }
        let dispatch = move || {
            for mut request in requests {
                for (route, asker) in &askers {
                    if let Some(own_name) = route.own_name(request.bed_mut()) {
                        *request.bed_mut() = own_name.into();
                        let _ = asker.try_send(request);
                        break;
                    }
                }
            }
        };
        thread::Builder::new().name("feed".into()).spawn(dispatch)?;
        Ok(feed)
    }
}

fn listen(
    mut site: SiteLink,
    source: usize,
    teller: &Sender<News>,
    requests: &Receiver<Request>,
) -> Result<(), SendError<News>> {
    let link = |trouble| News::Link { source, trouble };
    if site.trouble.is_some() {
        teller.send(link(site.trouble))?;
    }
    loop {
        while let Some(news) = site.tunnel.news() {
            match news {
                TunnelNews::Up | TunnelNews::Closed => site.tunnel.open(Wish::Beds),
                TunnelNews::Opened { .. } => teller.send(link(None))?,
                TunnelNews::Down(why) | TunnelNews::Refused(why) => teller.send(link(Some(why)))?,
                TunnelNews::Said(said) => {
                    let forwarded = serde_json::from_value(said).ok();
                    if let Some(news) = forwarded.and_then(|own| news_of(own, &site.route)) {
                        teller.send(news)?;
                    }
                }
            }
        }
        match requests.try_recv() {
            Ok(request) => site.tunnel.say(&request),
            Err(TryRecvError::Empty) => site.tunnel.wait(requests),
            Err(TryRecvError::Disconnected) => return Ok(()),
        }
    }
}

/// Whatever a site says, it can speak only of beds under its own label.
fn news_of(forwarded: Forwarded, route: &Route) -> Option<News> {
    let tidied = |mut text: String| {
        tidy(&mut text);
        text
    };
    let malformed = |bed: String, why: String| News::Malformed {
        bed: route.full_name(&tidied(bed)),
        why: tidied(why),
    };
    Some(match forwarded {
        Forwarded::Found { bed, run } => News::Found {
            bed: route.full_name(&tidied(bed)),
            run: tidied(run),
        },
        Forwarded::Malformed { bed, why } => malformed(bed, why),
        Forwarded::Message { topic, json } => {
            match Message::parse(Topic::parse(&topic)?, json.to_string().as_bytes()) {
                Ok(mut message) => {
                    let name = route.full_name(message.sender().0);
                    message.rename(name);
                    News::Message {
                        message: message.into(),
                        is_retained: false,
                    }
                }
                Err(why) => malformed(json["bed"].as_str().unwrap_or("?").into(), why),
            }
        }
    })
}
