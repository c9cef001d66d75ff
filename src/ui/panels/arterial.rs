//! The arterial pressure lane of the monitor.

use ratatui::layout::Rect;

use super::marking::Marking;
use super::wave::{self, Marks, Unit, WaveStyle};
use super::{Frame, figure, tile, trend};
use crate::analysis::Status;
use crate::signal::{Kind, Vital};
use crate::ui::digits::Size;
use crate::ui::draw::Draw;
use crate::ui::theme::{ARTERIAL, STRONG};

const VITALS: [Vital; 3] = [Vital::AbpSystolic, Vital::AbpDiastolic, Vital::AbpMean];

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
    let marking = Marking::of_all(status, VITALS[0], &VITALS[1..]);
    let source = if status.from_device.contains(&Vital::AbpMean) {
        "device"
    } else {
        "mmHg"
    };
    let title = format!(
        "{}, mean {}",
        Marking::of_all(status, VITALS[0], &[Vital::AbpDiastolic]).title(&format!("ABP {source}")),
        Marking::of(status, Vital::AbpMean).number(&mean)
    );
    let limit = tile::limit_words(status, Vital::AbpSystolic);
    let inner = frame.boxed(tile_area, &title, marking.bold(), &limit);
    frame.urgent.push(tile_area);
    match status.vitals[Vital::AbpSystolic] {
        Ok(_) => {
            let text = format!("{systolic}/{diastolic}");
            tile::draw_alone(
                frame,
                inner,
                [&text, tile::WIDEST_PRESSURE],
                Size::LARGEST,
                marking.style(),
            );
        }
        Err(reason) => frame.text_centred(inner, &format!("--/--  {}", reason.text()), STRONG),
    }
}
