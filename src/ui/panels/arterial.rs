//! The arterial pressure row of the monitor.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::wave::{self, Marks, Unit, WaveStyle};
use super::{Frame, figure, tile, trend};
use crate::analysis::Status;
use crate::signal::{Kind, Vital};
use crate::ui::draw::Draw;
use crate::ui::theme::{ARTERIAL, STRONG};

const VITALS: [Vital; 3] = [Vital::AbpSystolic, Vital::AbpDiastolic, Vital::AbpMean];
/// `120/100`.
const PLACES: usize = 7;

pub fn is_present(status: &Status) -> bool {
    VITALS.into_iter().any(|vital| status.vitals.has(vital))
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    if status.signal(|kind| kind == Kind::Abp).is_some() {
        let trace = WaveStyle {
            kind: Kind::Abp,
            style: ARTERIAL,
            unit: Unit::named("mmHg"),
            least: Some((60.0, 100.0)),
            sweep_s: 8.0,
        };
        wave::draw(frame, wave_area, &trace, |_, _| Marks::default());
    } else {
        trend::draw_recent(frame, wave_area, Vital::AbpMean);
    }
    let [systolic, diastolic, mean] = VITALS.map(|vital| figure(status.vitals[vital], 0));
    let style = VITALS
        .map(|vital| tile::style_of(frame, vital))
        .into_iter()
        .find(|&style| style != ARTERIAL)
        .unwrap_or(ARTERIAL);
    let limit = status
        .limit(Vital::AbpSystolic)
        .map(|limit| limit.to_string())
        .unwrap_or_default();
    let source = if status.from_device.contains(&Vital::AbpMean) {
        "device"
    } else {
        "mmHg"
    };
    let title = format!("ABP {source}, mean {mean}");
    let inner = frame.boxed(
        tile_area,
        &title,
        style.add_modifier(Modifier::BOLD),
        &limit,
    );
    frame.urgent.push(tile_area);
    match status.vitals[Vital::AbpSystolic] {
        Ok(_) => drop(tile::big(
            frame,
            inner,
            &format!("{systolic}/{diastolic}"),
            PLACES,
            style.remove_modifier(Modifier::REVERSED),
        )),
        Err(reason) => frame.text_centred(inner, &format!("--/--  {}", reason.text()), STRONG),
    }
}
