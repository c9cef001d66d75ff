//! ECG paper in pixels, and the pages of a Holter review.

use super::*;
use crate::review::tests::heart::Holter;
use crate::ui::Protocol;
use crate::ui::message::{Answer, CellSize, STATUS_QUERY};
use crate::ui::pixels::{Ink, Picture};
use crate::ui::review_state::{COLUMN_TIMES_S, Page};
use crate::ui::state::{Overlay, State};
use crate::ui::views::REVIEW;

const CELL: CellSize = CellSize {
    width: 10,
    height: 20,
};
const SIXEL: &str = "\x1bP0;1q";
const ASKING: Look = Look {
    pixels: PixelChoice::IfAble,
    passes_answers: true,
    ..LOOK
};

fn review(holter: &Holter, cursor_s: f64) -> Arc<Snapshot> {
    let status = holter.results().status;
    let replay = Replay {
        speed: 1.0,
        is_paused: true,
        has_ended: false,
        end_s: status.now_s,
        indexed: 1.0,
        whole: None,
        review: Some(holter.desk().view(cursor_s)),
    };
    Arc::new(Snapshot {
        title: "holter".into(),
        status,
        mode: Mode::Replay(replay),
    })
}

/// A screen of 80x24 whose terminal has been asked, and has given these answers.
fn answered(look: Look, snapshot: &Snapshot, answers: &[Answer]) -> Renderer {
    let mut renderer = Renderer::new(look, Role::Visitor);
    renderer.resize(80, 24);
    assert!(
        renderer
            .frame(snapshot, Duration::ZERO, true)
            .unwrap()
            .contains(STATUS_QUERY)
    );
    for &answer in answers.iter().chain(&[Answer::Ready]) {
        renderer.hear(answer, Duration::ZERO);
    }
    renderer
}

/// All that is sent to a terminal that answers at once.
fn settled(renderer: &mut Renderer, snapshot: &Snapshot) -> String {
    let mut sent = String::new();
    while let Some(bytes) = renderer.frame(snapshot, Duration::ZERO, true) {
        sent += &bytes;
        renderer.hear(Answer::Ready, Duration::ZERO);
    }
    sent
}

fn has_braille(text: &str) -> bool {
    text.contains(|c| ('\u{2801}'..='\u{28ff}').contains(&c))
}

#[test]
fn the_terminals_answers_choose_the_protocol_and_the_flag_overrules_them() {
    let snapshot = review(&Holter::new(), 20.0);
    let sixel = Answer::Attributes { has_sixel: true };
    let plain = Answer::Attributes { has_sixel: false };
    let forced = Look {
        pixels: PixelChoice::Always(Protocol::Sixel),
        ..ASKING
    };
    let cases: [(Look, &[Answer], [bool; 2]); 5] = [
        (ASKING, &[Answer::Cell(CELL), sixel], [true, false]),
        (
            ASKING,
            &[Answer::HasKittyGraphics, Answer::Cell(CELL), sixel],
            [false, true],
        ),
        (ASKING, &[Answer::Cell(CELL), plain], [false, false]),
        (ASKING, &[sixel], [false, false]),
        (forced, &[plain], [true, false]),
    ];
    for (look, answers, protocols) in cases {
        let mut renderer = answered(look, &snapshot, answers);
        renderer.state.view = REVIEW;
        let sent = settled(&mut renderer, &snapshot);
        assert_eq!(
            [sent.contains(SIXEL), sent.contains("\x1b_Ga=T")],
            protocols,
            "{answers:?}"
        );
    }
}

#[test]
fn a_picture_that_is_out_of_date_is_erased_even_when_the_link_has_stalled() {
    let holter = Holter::new();
    let [first, later] = [20.0, 57.0].map(|cursor_s| review(&holter, cursor_s));
    let mut renderer = answered(ASKING, &first, &[Answer::HasKittyGraphics]);
    renderer.state.view = REVIEW;
    let tiles = settled(&mut renderer, &first).matches("\x1b_Ga=T").count();
    renderer.frame(&later, Duration::ZERO, true);
    let stalled = renderer
        .frame(&first, Duration::from_secs(1), true)
        .unwrap();
    assert!(stalled.contains("a=d") && !stalled.contains("a=T") && has_braille(&stalled));

    let mut renderer = answered(ASKING, &first, &[Answer::HasKittyGraphics]);
    renderer.state.view = REVIEW;
    settled(&mut renderer, &first);
    renderer.state.overlay = Some(Overlay::Help(0));
    assert_eq!(settled(&mut renderer, &first).matches("a=d").count(), tiles);
}

fn pixels(picture: &Picture) -> Vec<Vec<u8>> {
    let mut rows = vec![Vec::new(); picture.height()];
    let top = picture.tiles().next().unwrap().area.y;
    for tile in picture.tiles() {
        for (y, row) in (usize::from((tile.area.y - top) * CELL.height)..).zip(tile.rows()) {
            rows[y].extend(row);
        }
    }
    rows
}

#[test]
fn the_paper_can_be_measured() {
    let snapshot = review(&Holter::new(), 5.0);
    let mut state = State::new(LOOK, Role::Replay);
    (state.view, state.cell) = (REVIEW, Some(CELL));
    let mut buffer = ratatui::buffer::Buffer::empty(ratatui::layout::Rect::new(0, 0, 75, 24));
    let drawn = crate::ui::screen::draw(&snapshot, &mut state, 0.0, &mut buffer);
    // 4 s on 640 pixels make a large square 32 pixels, both ways. The cursor is in the middle.
    let rows = pixels(&drawn.pictures[0]);
    let is_bold = |x: usize, y: usize| rows[y][x] == Ink::BoldLine as u8;
    assert!((0..320).filter(|&x| is_bold(x, 1)).eq((0..320).step_by(32)));
    assert!((0..40).filter(|&y| is_bold(1, y)).eq([0, 32]));
    // Lead II runs from -0.25 mV to 1.1 mV, which is 13.5 mm, less what 128 Hz rounds off.
    let first_lead = rows[..rows.len() / 2].iter();
    let height = first_lead
        .filter(|row| row.contains(&(Ink::Trace as u8)))
        .count();
    assert!((12.5..13.8).contains(&(height as f64 / 6.4)), "{height}");
}

#[test]
fn every_page_draws_at_every_size_and_zoom() {
    let holter = Holter::new();
    let snapshots = [0.0, 57.0, 199.99].map(|cursor_s| review(&holter, cursor_s));
    let sizes = [
        (60, 16),
        (61, 17),
        (80, 24),
        (122, 33),
        (200, 60),
        (60, 90),
        (400, 16),
    ];
    for (number, (columns, rows)) in sizes.into_iter().enumerate() {
        for (page, wanted) in [
            (Page::Ecg, "V1"),
            (Page::Templates, "Template 1 of"),
            (Page::Findings, "! Ventricular"),
        ] {
            for zoom in 0..COLUMN_TIMES_S.len() {
                let mut state = State::new(LOOK, Role::Replay);
                (state.view, state.cell) = (REVIEW, (zoom % 2 == number % 2).then_some(CELL));
                (state.review.page, state.review.zoom) = (Some(page), zoom);
                let mut buffer =
                    ratatui::buffer::Buffer::empty(ratatui::layout::Rect::new(0, 0, columns, rows));
                crate::ui::screen::draw(&snapshots[zoom % 3], &mut state, 0.0, &mut buffer);
                let text = String::from_iter(buffer.content.iter().map(|cell| cell.symbol()));
                assert!(
                    text.contains(wanted) || text.contains("l more leads"),
                    "{page:?} at {columns}x{rows}, zoom {zoom}: {text}"
                );
            }
        }
    }
}
