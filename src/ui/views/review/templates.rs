//! Each template with its count, and its beats laid over each other.

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect, Size};
use ratatui::style::Modifier;

use super::page::{
    Hints, KeyList, PageView, change_leads, class_ink, class_of, class_style, send_heart,
    shown_leads,
};
use crate::dsp::{median, range};
use crate::review::{DeskView, EcgLead, HeartCommand, Point, Search, Template};
use crate::signal::{Span, count_of};
use crate::ui::draw::Draw;
use crate::ui::message::Effect;
use crate::ui::panels::Frame;
use crate::ui::paper::{Paper, Trace};
use crate::ui::pixels::Ink;
use crate::ui::review_state::{Page, ReviewState};
use crate::ui::theme::{FAINT, PLAIN, STRONG};

pub const PAGE: PageView = PageView {
    name: "Templates",
    draw,
    press,
    hints: |_| HINTS,
    help: HELP,
};

const HINTS: Hints = [
    &[
        ("← → ↑ ↓", "choose"),
        ("Enter", "step through its beats"),
        ("- +", "gain"),
        ("l", "leads"),
        ("Tab", "more"),
    ],
    &[
        ("N S V P U", "class all its beats"),
        ("d", "delete them"),
        ("u", "undo"),
    ],
];
const HELP: KeyList = &[
    ("Tab 1-9", "next page; another view"),
    ("← → ↑ ↓", "choose a template"),
    ("Enter", "step through its beats"),
    ("N S V P U", "class them; U unknown"),
    ("d u", "delete them, undo"),
    ("- + l", "less, more gain; leads"),
];

/// From before the P wave to after the T wave.
const WINDOW: Span = Span::new(-0.25, 0.4);
/// So many beats are drawn, from all over the recording.
const MOST_OVERLAID: usize = 40;
const MOST_LEADS: usize = 3;
/// One lead of one template, with the caption's row: on a small screen, and on one of at least that size.
const SMALL_LEAD: Size = Size::new(11, 8);
const LARGE_LEAD: Size = Size::new(17, 13);
const LARGE_SCREEN: Size = Size::new(120, 26);
/// A template needs this many columns for its caption.
const LEAST_TILE_WIDTH: u16 = 20;

fn press(key: KeyCode, state: &mut ReviewState, desk: &DeskView) -> Option<Vec<Effect>> {
    let chosen = state.template;
    let across = state.templates_across as isize;
    let steps = match key {
        KeyCode::Left | KeyCode::Char('p') => -1,
        KeyCode::Right | KeyCode::Char('n') => 1,
        KeyCode::Up => -across,
        KeyCode::Down => across,
        KeyCode::PageUp => -2 * across,
        KeyCode::PageDown => 2 * across,
        KeyCode::Enter => {
            state.page = Some(Page::Ecg);
            return Some(send_heart(HeartCommand::Show(Search::Template(chosen))));
        }
        KeyCode::Char('d') => return Some(send_heart(HeartCommand::DeleteTemplate(chosen))),
        _ if change_leads(key, state) => 0,
        _ => {
            return Some(send_heart(HeartCommand::ClassTemplate(
                chosen,
                class_of(key)?,
            )));
        }
    };
    let last = desk.standing.templates.len().saturating_sub(1);
    state.template = chosen.saturating_add_signed(steps).min(last);
    Some(Vec::new())
}

fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    let templates = &desk.standing.templates;
    let chosen = frame.state.review.template;
    let Some(template) = templates.get(chosen) else {
        return frame.text_centred(area, "No beat was found", FAINT);
    };
    let rows = [Constraint::Length(1), Constraint::Fill(1)];
    let [about, grid] = Layout::vertical(rows).areas(area.inner(Margin::new(1, 0)));
    let leads = shown_leads(desk, &frame.state.review, MOST_LEADS);
    let title = format!("Template {} of {}  ", chosen + 1, templates.len());
    let rest = frame.text(about, &title, PLAIN);
    let rest = frame.text(rest, &describe(template), STRONG);
    let names = Vec::from_iter(leads.iter().map(|lead| lead.name.as_str()));
    frame.text_right(rest, &format!(" {}", names.join(", ")), FAINT);

    let is_large = grid.width >= LARGE_SCREEN.width && grid.height >= LARGE_SCREEN.height;
    let lead_size = if is_large { LARGE_LEAD } else { SMALL_LEAD };
    let width = ((lead_size.width + 1) * leads.len() as u16 + 2).max(LEAST_TILE_WIDTH);
    let across = usize::from((grid.width + 3) / width).max(1);
    let down = (grid.height / lead_size.height).max(1);
    frame.state.review.templates_across = across;
    let shown = across * usize::from(down);
    let first = chosen / shown * shown;
    for (place, position) in (first..templates.len()).take(shown).enumerate() {
        let height = grid.height / down;
        let x = grid.x + (place % across) as u16 * width;
        let y = grid.y + (place / across) as u16 * height;
        let tile = Rect::new(x, y, width - 3, height).intersection(grid);
        draw_template(frame, tile, desk, position, leads);
    }
}

fn describe(template: &Template) -> String {
    let count = template.beats.len();
    let (class, is_pure) = template.class();
    let name = class.name().to_lowercase();
    let what = match is_pure {
        true => count_of(count, &format!("{name} beat")),
        false => format!("{count} beats, most of them {name}"),
    };
    let shape = if template.has_shape {
        ""
    } else {
        " of any shape"
    };
    let drawn = if count > MOST_OVERLAID {
        format!(", {MOST_OVERLAID} drawn")
    } else {
        String::new()
    };
    format!("{what}{shape}{drawn}")
}

fn draw_template(
    frame: &mut Frame<'_>,
    tile: Rect,
    desk: &DeskView,
    position: usize,
    leads: &[EcgLead],
) {
    let template = &desk.standing.templates[position];
    let (class, is_pure) = template.class();
    let [caption, plots] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(tile);
    let mut style = class_style(class);
    if position == frame.state.review.template {
        style = style.add_modifier(Modifier::REVERSED);
    }
    let mixed = if is_pure { "" } else { "*" };
    let text = format!(
        " {}{mixed} {} ",
        class.letter(),
        count_of(template.beats.len(), "beat")
    );
    let rest = frame.text(caption, &text, style);

    let columns = Layout::horizontal(vec![Constraint::Fill(1); leads.len()])
        .spacing(1)
        .split(plots);
    let mut gains = Vec::new();
    for (lead, &plot) in leads.iter().zip(columns.iter()) {
        let beats = overlaid(desk, lead, template);
        let typical = typical(&beats);
        let mut paper = Paper::new(frame, plot, WINDOW);
        let rows = f32::from(plot.height);
        // One scale for all templates, so that their sizes can be compared.
        let swing = leads.iter().map(|own| own.usual_swing).fold(0.0, f32::max);
        let swing = if lead.is_in_millivolts {
            swing
        } else {
            lead.usual_swing
        };
        let scale = paper.scale(
            rows,
            swing,
            lead.is_in_millivolts,
            frame.state.review.boost(),
        );
        let (low, high) = range(typical.iter().map(|point| point.value)).unwrap_or_default();
        let traces = beats.iter().map(|beat| (beat, Ink::FaintTrace));
        for (points, ink) in traces.chain([(&typical, class_ink(class))]) {
            let trace = Trace {
                points,
                level: low.midpoint(high),
                level_row: rows / 2.0,
                scale,
            };
            paper.draw(frame, &trace, |_| ink);
        }
        paper.finish(frame);
        gains.extend(scale.mm_per_mv);
    }
    if let Some(gain) = gains.first() {
        frame.text_right(rest, &format!(" {gain} mm/mV"), FAINT);
    }
}

/// Each beat about its own time and its own level.
fn overlaid(desk: &DeskView, lead: &EcgLead, template: &Template) -> Vec<Vec<Point>> {
    let count = template.beats.len().min(MOST_OVERLAID);
    let centred = |number: usize| {
        let time_s = template.beats[number * template.beats.len() / count].time_s;
        let window = Span::new(time_s + WINDOW.start_s, time_s + WINDOW.end_s);
        let mut points = desk.ecg.during(lead, window);
        let level = median(points.iter().map(|point| point.value)).unwrap_or(0.0);
        for point in &mut points {
            point.time_s -= time_s;
            point.value -= level;
        }
        points
    };
    (0..count).map(centred).collect()
}

/// The median of the beats at each moment.
fn typical(beats: &[Vec<Point>]) -> Vec<Point> {
    let mut typical = beats
        .iter()
        .max_by_key(|beat| beat.len())
        .cloned()
        .unwrap_or_default();
    for point in &mut typical {
        let at_that_time = |beat: &Vec<Point>| {
            let position = beat.partition_point(|own| own.time_s < point.time_s - 1e-6);
            Some(beat.get(position)?.value)
        };
        point.value = median(beats.iter().filter_map(at_that_time)).unwrap_or(point.value);
    }
    typical
}
