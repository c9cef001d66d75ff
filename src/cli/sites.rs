//! From a station's command line to its sites.

use super::console::{self, Misuse};
use crate::network::ssh::{Purpose, Site, Tunnel};
use crate::station::{Route, SiteLink};

/// `expected` are the beds that the settings name.
pub fn named(urls: &[String], expected: &[String]) -> Result<Vec<SiteLink>, Misuse> {
    let mut sites = Vec::new();
    for url in urls {
        let (site, bed) = Site::parse(url).map_err(Misuse)?;
        if bed.is_some() {
            return Err(Misuse(format!(
                "{url}: a station watches every bed of a site. Write {}, or use `bedside attach` for one bed",
                site.url()
            )));
        } else if sites.contains(&site) {
            return Err(Misuse(format!("{url} is given twice")));
        }
        sites.push(site);
    }
    let link = |site: &Site| SiteLink {
        route: Route::Site(site.label_among(&sites)),
        tunnel: Tunnel::new(site.clone(), Purpose::Station),
        trouble: None,
    };
    let links = Vec::from_iter(sites.iter().map(link));
    let has_site = |bed: &&String| links.iter().any(|own| own.route.own_name(bed).is_some());
    match (expected.iter().find(|bed| !has_site(bed)), links.first()) {
        (Some(bed), Some(first)) => Err(Misuse(format!(
            "station.beds has {bed:?}, which is at none of these sites. Write it with its site, as in {:?}",
            first
                .route
                .full_name(bed.rsplit('/').next().unwrap_or_default())
        ))),
        (_, None) if let Some(bed) = expected.iter().find(|bed| bed.contains('/')) => {
            Err(Misuse(format!(
                "station.beds has {bed:?}: a name holds / only at a station that is given ssh:// sites"
            )))
        }
        _ => Ok(links),
    }
}

/// One at a time, since `ssh` may ask for each. A site that fails is an alarm, unless none is left to watch.
/// A station that `outlasts_outages` also starts while the network is down.
pub fn connect(sites: &mut [SiteLink], outlasts_outages: bool) -> anyhow::Result<()> {
    let mut has_hope = false;
    for site in sites.iter_mut() {
        console::say("bedside", &format!("connecting to {}", site.tunnel.site));
        let failure = site.tunnel.connect().err();
        has_hope |= failure
            .as_ref()
            .is_none_or(|failure| outlasts_outages && !failure.is_lasting);
        site.trouble = failure.map(|failure| failure.words);
    }
    let troubles = Vec::from_iter(sites.iter().filter_map(|site| site.trouble.as_deref()));
    anyhow::ensure!(has_hope, troubles.join(". Also, "));
    for trouble in troubles {
        console::say("warning", trouble);
    }
    Ok(())
}
