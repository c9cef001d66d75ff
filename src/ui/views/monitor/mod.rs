//! Waves on the left and big numbers on the right, a lane for each signal.
//! Below them are the log, the trends and the slow numbers.

mod heights;

use ratatui::layout::{Constraint, Layout, Rect};

use self::heights::{LOWEST_LANE, Needs};
use super::{View, events};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::panels::{
    self, Frame, arterial, breathing, co2, cuff, heart, numbers, oxygen, pulse, small_tiles,
    sparklines, stack, temperature,
};
use crate::ui::theme::{FAINT, STRONG};

pub const VIEW: View = View {
    name: "Monitor",
    log: Some(|snapshot| &snapshot.status),
    draw,
    rows_s: |snapshot, _| events::times_s(&snapshot.status),
};

struct Lane {
    is_present: fn(&Status) -> bool,
    /// Draws its wave and its numbers.
    draw: fn(&mut Frame<'_>, Rect, Rect),
    /// The lowest ranks get their rows first, and stay where there is no room for all.
    rank: u8,
    /// Its share of the rows that are to spare.
    weight: u16,
    /// What is still shown of it on another page.
    numbers: &'static [Vital],
}

/// From the top, as on a hospital's monitor. Heart and pulse are never both present.
#[rustfmt::skip]
static LANES: [Lane; 6] = [
    Lane { is_present: heart::is_present, draw: heart::draw, rank: 0, weight: 3, numbers: &[Vital::HeartRate] },
    Lane { is_present: pulse::is_present, draw: pulse::draw, rank: 0, weight: 2, numbers: &[Vital::Pulse] },
    Lane { is_present: oxygen::is_present, draw: oxygen::draw, rank: 1, weight: 2, numbers: &[Vital::Spo2] },
    Lane { is_present: arterial::is_present, draw: arterial::draw, rank: 3, weight: 1, numbers: &[Vital::AbpSystolic, Vital::AbpMean] },
    Lane { is_present: co2::is_present, draw: co2::draw, rank: 4, weight: 1, numbers: &[Vital::Etco2] },
    Lane { is_present: breathing::is_present, draw: breathing::draw, rank: 2, weight: 1, numbers: &[Vital::BreathRate] },
];
/// These have a lane only where none of the others is present.
#[rustfmt::skip]
static SLOW_LANES: [Lane; 2] = [
    Lane { is_present: cuff::is_present, draw: cuff::draw_lane, rank: 0, weight: 2, numbers: &[Vital::Systolic] },
    Lane { is_present: temperature::is_present, draw: temperature::draw, rank: 1, weight: 1, numbers: &[Vital::Temperature] },
];
/// It holds three readable digits and an aside.
const NARROWEST_TILE: u16 = 38;
/// It holds a blood pressure in readable digits, and a screen this wide can spare it.
const PRESSURE_TILE_WIDTH: u16 = 48;
const WIDE_SCREEN: u16 = 116;
const WIDEST_TILE: u16 = 68;
/// The small tiles give way to so many lanes.
const FEWEST_LANES: usize = 2;
/// Under the trends, with its top line.
const LEAST_LOG: u16 = 3;

/// What is drawn, apart from its heights.
struct Page {
    lanes: Vec<&'static Lane>,
    has_cuff_tile: bool,
    small_rows: Vec<Vec<Vital>>,
    /// Those that stand on one line, for want of room.
    other_numbers: Vec<Vital>,
    has_other_waves: bool,
}

impl Page {
    fn new(status: &Status, number: usize, tiles: Rect) -> Self {
        let present = |all: &'static [Lane]| {
            Vec::from_iter(all.iter().filter(|lane| (lane.is_present)(status)))
        };
        let mut page = Self {
            lanes: present(&LANES),
            has_cuff_tile: cuff::is_present(status),
            small_rows: Vec::new(),
            other_numbers: Vec::new(),
            has_other_waves: false,
        };
        let mut small = small_tiles::vitals(status);
        if page.lanes.is_empty() {
            page.lanes = present(&SLOW_LANES);
            page.has_cuff_tile = false;
            small.retain(|&vital| vital != Vital::Temperature);
        }
        page.small_rows = small_tiles::in_rows(&small, tiles.width);
        let mut height = tiles.height.saturating_sub(1);
        let for_lanes = LOWEST_LANE * page.lanes.len().min(FEWEST_LANES) as u16;
        let mut slow_numbers = Vec::new();
        if height <= for_lanes + heights::least_lower(page.small_row_count()) {
            slow_numbers.extend(std::mem::take(&mut page.has_cuff_tile).then_some(Vital::Systolic));
            slow_numbers.extend(page.small_rows.drain(..).flatten());
            height = height.saturating_sub(u16::from(!slow_numbers.is_empty()));
        }
        page.turn_to(
            number,
            heights::lanes_on_page(page.lanes.len(), page.small_row_count(), height),
        );
        page.other_numbers.extend(slow_numbers);
        page
    }

    /// The most important lane is on every page that has room for two.
    fn turn_to(&mut self, number: usize, room: usize) {
        if self.lanes.len() <= room {
            return;
        }
        let mut ranks = Vec::from_iter(self.lanes.iter().map(|lane| lane.rank));
        ranks.sort_unstable();
        let (kept, paged) = ranks.split_at(usize::from(room > 1));
        let pages = Vec::from_iter(paged.chunks(room - kept.len()));
        let is_shown = |rank| kept.contains(&rank) || pages[number % pages.len()].contains(&rank);
        let others = self.lanes.extract_if(.., |lane| !is_shown(lane.rank));
        self.other_numbers = others.flat_map(|lane| lane.numbers).copied().collect();
        self.has_other_waves = true;
    }

    fn small_row_count(&self) -> u16 {
        self.small_rows.len() as u16 + u16::from(self.has_cuff_tile)
    }
}

pub fn waves_and_tiles(area: Rect) -> [Rect; 2] {
    let least = if area.width >= WIDE_SCREEN {
        PRESSURE_TILE_WIDTH
    } else {
        NARROWEST_TILE
    };
    let tiles_width = (area.width / 3)
        .clamp(least, WIDEST_TILE)
        .min(area.width / 2);
    Layout::horizontal([Constraint::Fill(1), Constraint::Length(tiles_width)]).areas(area)
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let page = Page::new(frame.status, frame.state.page, waves_and_tiles(area)[1]);
    let others_rows = Constraint::Length((!page.other_numbers.is_empty()).into());
    let [others, area] = Layout::vertical([others_rows, Constraint::Fill(1)]).areas(area);
    draw_other_numbers(frame, others, &page);

    let [left, right] = waves_and_tiles(area);
    let has_small_tiles = page.small_row_count() > 0;
    // The trends stand under the tiles if that place is free, and else above the log.
    let (trends_column, log_below) = if has_small_tiles {
        (left, LEAST_LOG)
    } else {
        (right, 0)
    };
    let trends_height = match frame.state.lag.detail {
        Detail::Full => sparklines::height_needed(frame.status, trends_column.width),
        // Every cell of a sparkline changes when it moves on.
        Detail::MainWaves | Detail::NoWaves => 0,
    };
    let mut by_rank = page.lanes.clone();
    by_rank.sort_by_key(|lane| lane.rank);
    let has_ecg_lane = page
        .lanes
        .first()
        .is_some_and(|lane| lane.numbers == [Vital::HeartRate]);
    let needs = Needs {
        weights: by_rank.iter().map(|lane| lane.weight).collect(),
        further_leads: if has_ecg_lane {
            heart::lead_count(frame).saturating_sub(1)
        } else {
            0
        },
        small_rows: page.small_row_count(),
        with_trends: trends_height + log_below,
    };
    let shared = heights::share(&needs, area.height.saturating_sub(1));
    let height_of =
        |lane: &&Lane| shared.lanes[by_rank.partition_point(|own| own.rank < lane.rank)];
    let all_heights = Vec::from_iter(page.lanes.iter().map(height_of).chain([shared.lower]));
    let waves = stack(left, &all_heights);
    let tiles = stack(right, &all_heights);
    for (position, lane) in page.lanes.iter().enumerate() {
        (lane.draw)(frame, waves[position], tiles[position]);
    }

    let lower_left = waves[page.lanes.len()];
    let lower_right = tiles[page.lanes.len()];
    let log = if has_small_tiles {
        draw_small_tiles(frame, lower_right, &page);
        let fitting = trends_height.min(shared.lower.saturating_sub(LEAST_LOG));
        let height = if fitting > 1 { fitting } else { 0 };
        let boxes = stack(lower_left, &[height, shared.lower - height]);
        sparklines::draw(frame, boxes[0]);
        boxes[1]
    } else if trends_height > 0 {
        sparklines::draw(frame, lower_right);
        lower_left
    } else {
        lower_left.union(lower_right)
    };
    panels::events::draw(frame, log, frame.status, frame.state.choice());
    if log.width > left.width && !page.lanes.is_empty() && !log.is_empty() {
        for x in [left.right() - 1, right.x] {
            frame.put(x, log.y, '┴', FAINT);
        }
    }
}

fn draw_other_numbers(frame: &mut Frame<'_>, row: Rect, page: &Page) {
    let mut rest = row;
    if page.has_other_waves {
        rest = frame.text_right(rest, " more waves ", FAINT);
        rest = frame.text_right(rest, " w", STRONG);
    }
    numbers::strip_of(frame, rest, &page.other_numbers);
    frame.urgent.push(row);
}

/// The blood pressure comes first, and takes the rows that are left over.
fn draw_small_tiles(frame: &mut Frame<'_>, area: Rect, page: &Page) {
    let height = area.height.saturating_sub(1);
    let count = page.small_row_count();
    let each = if height >= LOWEST_LANE * count {
        LOWEST_LANE
    } else {
        heights::least_lower(1).min(height / count)
    };
    let mut heights = vec![each; count.into()];
    heights[0] += height - each * count;
    let mut boxes = stack(area, &heights).into_iter();
    if page.has_cuff_tile {
        cuff::draw(frame, boxes.next().unwrap_or_default());
    }
    for (vitals, outline) in page.small_rows.iter().zip(boxes) {
        small_tiles::draw_row(frame, outline, vitals);
    }
}
