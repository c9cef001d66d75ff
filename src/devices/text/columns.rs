//! What each of a board's columns is taken for.

use super::line::{Field, MOST_FIELDS};
use crate::signal::names::{self, Choice, Flag};
use crate::signal::{Kind, Reading, Reason};

/// A board may wrap a name in these, as in `The temperature is`.
const FILLERS: [&str; 8] = [
    "the", "your", "current", "is", "value", "reading", "avg", "average",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signal {
    pub kind: Kind,
    scale: f32,
    is_fahrenheit: bool,
}

impl Signal {
    fn new(kind: Kind, name: &str, unit: &str) -> Option<Self> {
        let is_fahrenheit = kind == Kind::Temperature && names::is_fahrenheit(name, unit);
        let (kind, scale) = names::convert(kind, if is_fahrenheit { "" } else { unit })?;
        Some(Self {
            kind,
            scale,
            is_fahrenheit,
        })
    }

    pub fn reading(self, value: f64) -> Reading {
        if value.is_nan() {
            Err(Reason::Invalid)
        } else if self.is_fahrenheit {
            Ok(names::to_celsius(value) as f32)
        } else {
            Ok(value as f32 * self.scale)
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Role {
    /// With the seconds in one of its units.
    Time(f64),
    Signal(Signal),
    Flag(Flag),
    #[default]
    Unused,
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    /// As the board prints them. The name is empty where it prints none.
    pub name: String,
    pub printed_unit: String,
    pub role: Role,
    pub first_line: u64,
    /// How often it has come since its first line.
    pub repeats: u32,
    pub counts_up: bool,
    /// What it last said against the signals, if it is a flag.
    pub objection: Option<Reason>,
}

impl Column {
    pub fn new(name: &str, printed_unit: &str, first_line: u64) -> Self {
        Self {
            name: name.into(),
            printed_unit: printed_unit.into(),
            first_line,
            ..Self::default()
        }
    }

    /// A name that has come only once may be part of a greeting.
    pub const fn is_repeated(&self) -> bool {
        self.repeats > 0
    }

    pub fn holds(&self, field: &Field) -> bool {
        // A board that has no number prints no unit either.
        self.name.eq_ignore_ascii_case(field.name)
            && (self.printed_unit == field.unit || field.value.is_nan())
    }

    pub const fn kind(&self) -> Option<Kind> {
        match self.role {
            Role::Signal(signal) => Some(signal.kind),
            _ => None,
        }
    }

    fn name_and_unit(&self) -> (String, String) {
        let (name, unit) = names::split_unit(&self.name);
        if self.printed_unit.is_empty() {
            (name, unit)
        } else {
            (name, self.printed_unit.clone())
        }
    }

    /// The kind that its name suggests.
    pub fn named_kind(&self) -> Option<Kind> {
        let (name, unit) = self.name_and_unit();
        let mut words = names::words(&name);
        words.retain(|word| !FILLERS.contains(&word.as_str()));
        let recognised = names::recognise(&words.join(" "), &unit).map(|(kind, _)| kind);
        recognised.or(names::may_be_cuff(&name, &unit).then_some(Kind::Cuff))
    }

    /// Whether it would be an ECG on less than the word of its name.
    pub fn may_pass_for_ecg(&self) -> bool {
        self.name.is_empty() || names::is_doubtful_lead(&self.name, &self.printed_unit)
    }

    fn named_role(&self) -> Role {
        let (name, unit) = self.name_and_unit();
        let kind = if self.counts_up {
            None
        } else {
            self.named_kind()
        };
        let signal = || Signal::new(kind?, &name, &unit);
        time_unit_s(&name, &unit)
            .map(Role::Time)
            .or_else(|| Flag::named(&self.name).map(Role::Flag))
            .or_else(|| signal().map(Role::Signal))
            .unwrap_or_default()
    }
}

fn time_unit_s(name: &str, unit: &str) -> Option<f64> {
    let words = names::words(name);
    let first = names::plain_unit(words.first()?);
    let unit = if ["time", "t", "timestamp", "elapsed"].contains(&first.as_str()) {
        names::plain_unit(unit)
    } else {
        first
    };
    // A bare `time` could be in either unit, so it is left unused and the rate is measured.
    [("s", 1.0), ("ms", 1e-3), ("us", 1e-6)]
        .into_iter()
        .find(|known| known.0 == unit)
        .map(|known| known.1)
}

#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub all: Vec<Column>,
    choices: Vec<Choice>,
    /// The column whose lines keep the time.
    pub leader: Option<usize>,
    /// What the user should know of the choices.
    pub notes: Vec<String>,
}

impl Columns {
    pub fn new(choices: Vec<Choice>) -> Self {
        Self {
            choices,
            ..Self::default()
        }
    }

    pub fn has_choices(&self) -> bool {
        !self.choices.is_empty()
    }

    pub fn position(&self, field: &Field) -> Option<usize> {
        self.all.iter().position(|column| column.holds(field))
    }

    pub fn has_wave(&self) -> bool {
        self.all.iter().filter_map(Column::kind).any(Kind::is_wave)
    }

    /// Adds a named column, if there is room once chatter is forgotten.
    pub fn add(&mut self, column: Column) {
        self.all.retain(|other| !other.name.is_empty());
        if self.all.len() >= MOST_FIELDS {
            let is_kept = |other: &Column| {
                other.role != Role::Unused || other.first_line == column.first_line
            };
            self.all.retain(is_kept);
        }
        if self.all.len() < MOST_FIELDS {
            self.all.push(column);
        }
    }

    /// Decides anew what each column is.
    pub fn assign(&mut self) {
        self.notes.clear();
        for column in &mut self.all {
            column.role = Role::Unused;
        }
        self.assign_chosen();
        let mut order = Vec::from_iter(0..self.all.len());
        order.sort_by_key(|&position| !self.all[position].is_repeated());
        for position in order {
            if self.all[position].role == Role::Unused {
                self.all[position].role = self.free_role(&self.all[position]);
            }
        }
        self.guess_ecg();
        self.note_unused();
        let of_kind = |wanted: fn(Kind) -> bool| {
            let is_wanted = |column: &Column| column.kind().is_some_and(wanted);
            self.all.iter().position(is_wanted)
        };
        self.leader = of_kind(Kind::is_ecg)
            .or_else(|| of_kind(Kind::is_wave))
            .or_else(|| of_kind(|_| true))
            .or_else(|| self.all.iter().position(|column| column.is_repeated()));
    }

    fn assign_chosen(&mut self) {
        let headings = Vec::from_iter(self.all.iter().map(Column::name_and_unit));
        let listed = headings
            .iter()
            .map(|(name, unit)| (name.as_str(), unit.as_str()));
        for choice in &self.choices {
            let Some((kind, position)) = choice.kind().zip(choice.position(listed.clone())) else {
                continue;
            };
            match self.all[position].kind() {
                Some(earlier) => self.notes.push(format!(
                    "column {} is named as both {} and {}, and is taken as the first",
                    position + 1,
                    earlier.key(),
                    kind.key()
                )),
                None => {
                    self.all[position].role =
                        Signal::new(kind, &headings[position].0, &headings[position].1)
                            .map_or(Role::Unused, Role::Signal);
                }
            }
        }
    }

    /// A second sensor of a kind must be more than a greeting, or an average of the first.
    fn free_role(&self, column: &Column) -> Role {
        let role = column.named_role();
        let Role::Signal(signal) = role else {
            return role;
        };
        let holder = |kind: Kind| {
            let holds = |other: &&Column| other.kind().is_some_and(|own| own.role() == kind.role());
            self.all.iter().find(holds)
        };
        let may_be_second = holder(signal.kind).is_none_or(|first| {
            let is_twin = names::stem(&first.name) == names::stem(&column.name);
            (column.is_repeated() || column.first_line == first.first_line)
                && (is_twin || !signal.kind.is_oximeter_number())
        });
        let mut instances = signal.kind.instances();
        match instances.find(|&kind| holder(kind).is_none()) {
            Some(kind) if may_be_second => Role::Signal(Signal { kind, ..signal }),
            _ => Role::Unused,
        }
    }

    fn guess_ecg(&mut self) {
        let is_open = |column: &Column| column.name.is_empty() && column.kind().is_none();
        if !self.all.iter().all(is_open) {
            return;
        }
        let Some(position) = self.all.iter().position(|column| !column.counts_up) else {
            return;
        };
        self.all[position].role = Signal::new(Kind::Ecg, "", "").map_or(Role::Unused, Role::Signal);
        let guess = match position {
            0 => "the first is taken as an ECG".into(),
            _ => format!(
                "column {} is taken as an ECG, since what precedes it only counts up",
                position + 1
            ),
        };
        self.notes.push(format!(
            "the columns have no names, so {guess}; change that with --signal KIND=POSITION"
        ));
    }

    fn note_unused(&mut self) {
        let mut unused = Vec::new();
        for (number, column) in (1..).zip(&self.all) {
            let name = match column.name.as_str() {
                "" => format!("column {number}"),
                name => name.into(),
            };
            let is_guessed_cuff = column.kind() == Some(Kind::Cuff)
                && !self.has_choices()
                && names::recognise(&column.name, "").is_none();
            if is_guessed_cuff {
                self.notes.push(format!(
                    "{name} is taken as a cuff's pressure; change that with --signal KIND=NAME"
                ));
            } else if column.role == Role::Unused && column.counts_up {
                unused.push(format!("{name} (which only counts up)"));
            } else if column.role == Role::Unused && column.is_repeated() {
                unused.push(name);
            }
        }
        if unused.is_empty() {
            return;
        }
        let unused = unused.join(", ");
        self.notes
            .push(if self.all.iter().any(|column| column.kind().is_some()) {
                format!("not used: {unused}")
            } else {
                format!(
                    "no signal is recognised among {unused}; choose one with --signal KIND=NAME"
                )
            });
    }

    /// What the board's flags say against a signal.
    pub fn objection(&self, kind: Kind) -> Option<Reason> {
        self.all.iter().find_map(|column| match column.role {
            Role::Flag(flag) if flag.covers(kind) => column.objection,
            _ => None,
        })
    }
}
