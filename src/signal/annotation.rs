//! What a file or a machine says happened. It never feeds detection.

use super::{Event, EventKind, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    /// A CPAP machine, which scores its own events.
    Machine,
    /// Whoever wrote the file's annotations: a sleep system, or a person.
    File,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Annotation {
    pub time_s: f64,
    pub author: Author,
    /// The author's own words, such as `Central Apnea`.
    pub name: String,
    pub length_s: Option<f64>,
}

impl Annotation {
    /// A length of 0 is how files say that there is none.
    pub fn new(time_s: f64, author: Author, name: &str, length_s: f64) -> Self {
        Self {
            time_s: Event::round_time(time_s),
            author,
            name: printable(name),
            length_s: (length_s > 0.0).then_some(length_s),
        }
    }

    /// Its entry in the log, such as `Machine: Central Apnea, 12 s`.
    pub fn event(&self) -> Event {
        let author = match self.author {
            Author::Machine => "Machine",
            Author::File => "File",
        };
        let text = match self.length_s {
            Some(length_s) => format!("{author}: {}, {length_s} s", self.name),
            None => format!("{author}: {}", self.name),
        };
        Event {
            time_s: self.time_s,
            ..Event::info(self.time_s, EventKind::Annotation, &text)
        }
    }
}
