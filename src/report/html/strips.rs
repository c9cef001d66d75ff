//! The ECG strips: those that a reviewer chose, and the worst examples of each finding.

use super::HtmlReport;
use super::examples::{self, Example, USUAL_STRIP_S};
use super::page::{note, text};
use super::paper::{Lane, Paper};
use crate::analysis::{Finding, HeartSummary, Strip, StripWave};
use crate::formats::InputError;
use crate::review::{CHOSEN_STRIP_S, Ecg, Point};
use crate::signal::{EventKind, Span};

const KEY: &str = "Print at 100 % to measure with a ruler. Above each beat is its class: N normal, S supraventricular, V ventricular, P paced or ? unknown. Between the beats are their intervals in ms.";

#[derive(Default)]
pub struct Strips {
    pub chosen: String,
    pub worst: String,
}

struct Printer<'a> {
    report: &'a HtmlReport<'a>,
    heart: &'a HeartSummary,
    ecg: Ecg,
}

pub fn strips(report: &HtmlReport<'_>) -> Result<Strips, InputError> {
    let Some(heart) = &report.summary.heart else {
        return Ok(Strips::default());
    };
    let examples = examples::choose(heart);
    let chosen_s = report
        .summary
        .review
        .iter()
        .flat_map(|review| &review.strips_s);
    let chosen = Vec::from_iter(chosen_s.map(|&time_s| Span::around(time_s, CHOSEN_STRIP_S)));
    let windows = examples
        .iter()
        .map(|example| example.window)
        .chain(chosen.iter().copied());
    let ecg = match &report.source {
        Some(source) => Ecg::read(source, &windows.collect())?,
        None => Ecg::default(),
    };
    let printer = Printer { report, heart, ecg };
    let with_key = |figures: String| {
        if figures.is_empty() {
            figures
        } else {
            note(KEY) + &figures
        }
    };
    Ok(Strips {
        chosen: with_key(
            chosen
                .iter()
                .map(|&window| printer.chosen(window))
                .collect(),
        ),
        worst: with_key(
            examples
                .iter()
                .map(|example| printer.example(example))
                .collect(),
        ),
    })
}

impl Printer<'_> {
    /// It has every lead, the finding that it was chosen at, and the notes that were written in it.
    fn chosen(&self, window: Span) -> String {
        let events = self.report.summary.events.iter();
        let notes = events.filter(|own| own.kind == EventKind::Mark && window.contains(own.time_s));
        let is_there = |own: &&Finding| (own.time_s() - window.middle_s()).abs() < 1e-3;
        let findings = self
            .heart
            .findings
            .iter()
            .filter(is_there)
            .map(Finding::words);
        let caption =
            Vec::from_iter(findings.chain(notes.map(|own| own.text.to_string()))).join("; ");
        let paper = Paper {
            window,
            lanes: self.leads(window, true),
            beats: self.heart.beats_in(window),
            underlined: None,
        };
        self.figure(&paper, window.middle_s(), &caption)
    }

    fn example(&self, example: &Example) -> String {
        let finding = example.findings[0];
        let kept = self.strip_of_alarm(finding.span);
        let mut window = example.window;
        let mut lanes = self.leads(window, false);
        // A stay that was not recorded has only the seconds around each alarm.
        let has_leads = !lanes.is_empty();
        if let (false, Some(strip)) = (has_leads, kept) {
            window = Span::new(strip.end_s - USUAL_STRIP_S, strip.end_s);
        }
        let waves = kept.iter().flat_map(|strip| &strip.waves);
        lanes.extend(
            waves
                .filter(|wave| !(has_leads && wave.kind.is_ecg()))
                .map(lane_of),
        );
        lanes.retain(|lane| {
            lane.points
                .iter()
                .any(|point| window.contains(point.time_s))
        });
        let paper = Paper {
            window,
            lanes,
            beats: self.heart.beats_in(window),
            underlined: finding.span.widened(1e-3).within(window),
        };
        let caption = Vec::from_iter(example.findings.iter().map(Finding::words)).join("; ");
        self.figure(&paper, finding.time_s(), &caption)
    }

    /// The first that an alarm took in this time. It has the pulse waves too.
    fn strip_of_alarm(&self, span: Span) -> Option<&Strip> {
        let mut strips = self.report.status.strips().map(|(_, strip)| strip);
        strips.find(|strip| span.widened(1.0).contains(strip.raised_s))
    }

    fn leads(&self, window: Span, has_all: bool) -> Vec<Lane> {
        let leads = self
            .ecg
            .leads
            .iter()
            .filter(|lead| has_all || lead.is_analysed);
        let lanes = leads.map(|lead| Lane {
            name: lead.name.clone(),
            is_in_millivolts: lead.is_in_millivolts,
            points: self.ecg.during(lead, window),
        });
        lanes.filter(|lane| !lane.points.is_empty()).collect()
    }

    fn figure(&self, paper: &Paper<'_>, time_s: f64, caption: &str) -> String {
        if paper.lanes.is_empty() {
            return String::new();
        }
        // A printed page may be parted from the first.
        let patient = self
            .report
            .summary
            .patient
            .as_ref()
            .map(|own| format!("Patient {own}, "));
        format!(
            r#"<figure class="strip"><figcaption><b>{}</b> {}<span>{}{} mm/s</span></figcaption>{}</figure>"#,
            self.report.status.clock.long_label(time_s),
            text(caption),
            text(&patient.unwrap_or_default()),
            format!("{:.1}", paper.mm_per_s()).trim_end_matches(".0"),
            paper.draw()
        )
    }
}

fn lane_of(wave: &StripWave) -> Lane {
    Lane {
        name: wave.kind.label().into(),
        is_in_millivolts: wave.kind.is_in_millivolts(),
        points: Point::all_of(wave),
    }
}
