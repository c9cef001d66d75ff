//! Every ECG lead of a file, with those that the analysis has no room for.

use super::reader::SignalInfo;
use super::routing::Routes;
use crate::signal::names;

#[derive(Clone, Debug)]
pub struct EcgSignal {
    /// Among the file's signals.
    pub position: usize,
    pub name: String,
    /// `None` for raw counts.
    pub mv_per_unit: Option<f32>,
    pub is_analysed: bool,
}

pub fn find(signals: &[SignalInfo], routes: &Routes) -> Vec<EcgSignal> {
    let mut leads = Vec::new();
    for (position, (signal, route)) in signals.iter().zip(routes).enumerate() {
        let known = signal.known.map(|kind| (kind, 1.0));
        let by_name = || names::convert(signal.named()?.0, &signal.unit);
        if let Some((kind, scale)) = route.or(known).or_else(by_name)
            && kind.is_ecg()
        {
            leads.push(EcgSignal {
                position,
                name: signal.name.clone(),
                mv_per_unit: kind.is_in_millivolts().then_some(scale),
                is_analysed: route.is_some(),
            });
        }
    }
    leads
}
