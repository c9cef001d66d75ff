//! The beats of a recording, sorted by their shape.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::ecg::Ecg;
use super::shape::Shape;
use crate::analysis::Beat;
use crate::signal::BeatClass;

/// A template is compared with so many of the commonest, which bounds the time that a noisy day takes.
const MOST_COMPARED: usize = 200;

/// The beats of one shape that the detector gave one class. Early beats have the normal shape, and so are kept apart from it.
#[derive(Clone, Debug)]
pub struct Template {
    /// False for the beats that were lost in noise, or came from annotations.
    pub has_shape: bool,
    pub found_class: BeatClass,
    /// Those that still count, with their classes after the edits.
    pub beats: Vec<Beat>,
}

impl Template {
    /// The class that most of its beats have now, and whether all have it.
    pub fn class(&self) -> (BeatClass, bool) {
        let count = |class| self.beats.iter().filter(|beat| beat.class == class).count();
        let counts = BeatClass::ALL.map(|class| (count(class), class));
        match counts.into_iter().max() {
            Some((most @ 1.., class)) => (class, most == self.beats.len()),
            _ => (self.found_class, true),
        }
    }
}

struct Group {
    class: BeatClass,
    shape: Option<Shape>,
    times_s: Vec<f64>,
}

/// Which template each found beat belongs to. Edits change neither that nor their order.
#[derive(Debug, Default)]
pub struct Sorting {
    /// The commonest first, each without its beats.
    templates: Vec<Template>,
    /// Each beat's time, with the position of its template.
    members: Vec<(f64, usize)>,
}

impl Sorting {
    /// The detector keeps few templates at a time, and so founds one shape again and again. Such twins are joined.
    pub fn of(found: &[Beat], ecg: &Ecg) -> Self {
        let mut found_groups = BTreeMap::<_, Vec<f64>>::new();
        for beat in found {
            found_groups
                .entry((beat.class, beat.template))
                .or_default()
                .push(beat.time_s);
        }
        let mut found_groups = Vec::from_iter(found_groups);
        found_groups.sort_by_key(|(_, times_s)| Reverse(times_s.len()));
        let mut groups = Vec::<Group>::new();
        for ((class, template), times_s) in found_groups {
            let shape = template.map(|_| Shape::of(&times_s, ecg));
            let is_twin = |group: &&mut Group| {
                let shapes = shape.as_ref().zip(group.shape.as_ref());
                shapes.is_some_and(|(own, other)| own.is_twin_of(other))
            };
            let alike = groups.iter_mut().filter(|group| group.class == class);
            match alike.take(MOST_COMPARED).find(is_twin) {
                Some(twin) => twin.times_s.extend(times_s),
                None => groups.push(Group {
                    class,
                    shape,
                    times_s,
                }),
            }
        }
        groups.sort_by_key(|group| Reverse(group.times_s.len()));

        let mut sorting = Self::default();
        for (position, group) in groups.into_iter().enumerate() {
            sorting
                .members
                .extend(group.times_s.iter().map(|&time_s| (time_s, position)));
            sorting.templates.push(Template {
                has_shape: group.shape.is_some(),
                found_class: group.class,
                beats: Vec::new(),
            });
        }
        sorting.members.sort_by(|a, b| a.0.total_cmp(&b.0));
        sorting
    }

    /// A beat that a reviewer has added is in none.
    pub fn templates(&self, reviewed: &[Beat]) -> Vec<Template> {
        let mut templates = self.templates.clone();
        let mut members = self.members.iter().peekable();
        for beat in reviewed {
            while members
                .next_if(|&&(time_s, _)| time_s < beat.time_s)
                .is_some()
            {}
            if let Some(&(_, position)) = members.next_if(|&&(time_s, _)| time_s == beat.time_s) {
                templates[position].beats.push(*beat);
            }
        }
        templates
    }
}
