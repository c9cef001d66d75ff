//! `bedside man`, and the manual's page of every flag, setting and CSV column. Both are made from the code.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::report::csv::COLUMNS;

/// A settings file with every key. A test holds it against the code.
const SETTINGS: &str = include_str!("../../docs/settings.toml");
const FIRST_COLUMNS: [(&str, &str); 2] = [
    ("file", "The recording"),
    ("error", "Why it could not be analysed"),
];

fn columns() -> impl Iterator<Item = (&'static str, &'static str)> {
    FIRST_COLUMNS
        .into_iter()
        .chain(COLUMNS.map(|column| (column.name, column.meaning)))
}

/// Those of an ordinary build, whatever the features of this one.
fn commands(program: &Command) -> impl Iterator<Item = &Command> {
    program
        .get_subcommands()
        .filter(|inner| !inner.is_hide_set())
        .filter(|command| !["help", "train", "rhythm-rows"].contains(&command.get_name()))
}

/// Lines that are not joined into a paragraph.
fn verbatim(page: &mut Roff, text: &str) {
    page.control("nf", []);
    for line in text.lines() {
        page.text([roman(line)]);
    }
    page.control("fi", []);
}

pub fn write_man_page(mut program: Command, out: &mut dyn Write) -> io::Result<()> {
    program.build();
    let man = Man::new(program.clone());
    man.render_title(out)?;
    man.render_name_section(out)?;
    man.render_synopsis_section(out)?;
    man.render_description_section(out)?;
    let mut page = Roff::new();
    for command in commands(&program) {
        let heading = format!("BEDSIDE {}", command.get_name().to_uppercase());
        page.control("SH", [heading.as_str()]);
        verbatim(
            &mut page,
            &command
                .clone()
                .term_width(72)
                .render_long_help()
                .to_string(),
        );
    }
    page.control("SH", ["SETTINGS"]);
    page.text([roman(
        "The file that --config names may have any of these keys.",
    )])
    .control("PP", []);
    verbatim(&mut page, SETTINGS);
    page.control("SH", ["CSV COLUMNS"]);
    for (name, meaning) in columns() {
        page.control("TP", [])
            .text([bold(name)])
            .text([roman(meaning)]);
    }
    page.to_writer(out)
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use clap::{Arg, CommandFactory};

    use super::*;
    use crate::cli::Cli;
    use crate::cli::config::Config;

    fn flag_row(flag: &Arg) -> String {
        let value = match (flag.get_action().takes_values(), flag.get_value_names()) {
            (false, _) => String::new(),
            (true, Some([name, ..])) => name.to_string(),
            (true, _) => flag.get_id().as_str().to_uppercase(),
        };
        let name = flag
            .get_long()
            .map_or(value.clone(), |long| format!("--{long} {value}"));
        let mut help = flag.get_help().map(ToString::to_string).unwrap_or_default();
        if !value.is_empty() {
            let choices = Vec::from_iter(
                flag.get_possible_values()
                    .iter()
                    .map(|choice| format!("`{}`", choice.get_name())),
            );
            if !choices.is_empty() {
                help += &format!(" [one of {}]", choices.join(", "));
            }
            if let [default] = flag.get_default_values() {
                help += &format!(" [default: {}]", default.display());
            }
        }
        format!(
            "| `{}` | {} |\n",
            name.trim().replace('|', "\\|"),
            help.trim().replace('|', "\\|")
        )
    }

    fn describe(command: &Command, name: &str, page: &mut String) {
        let about = command
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default();
        let _ = writeln!(page, "\n### {name}\n\n{about}.");
        let flags = command
            .get_arguments()
            .filter(|flag| !flag.is_hide_set() && flag.get_id() != "help");
        let rows: String = flags.map(flag_row).collect();
        if !rows.is_empty() {
            let _ = write!(page, "\n| Argument | Meaning |\n|---|---|\n{rows}");
        }
        for inner in commands(command) {
            describe(inner, &format!("{name} NAME {}", inner.get_name()), page);
        }
    }

    fn markdown() -> String {
        let mut program = Cli::command();
        program.build();
        let mut page = "# Reference\n\nThis page is made from the code, and `bedside man | man -l -` shows the same.\n\n## Commands and flags\n".to_string();
        for command in commands(&program) {
            describe(
                command,
                &format!("bedside {}", command.get_name()),
                &mut page,
            );
        }
        let _ = write!(
            page,
            "\n## Settings\n\n```toml\n{SETTINGS}```\n\n## Columns of `analyze --csv`\n\n| Column | Meaning |\n|---|---|\n"
        );
        page + &String::from_iter(
            columns().map(|(name, meaning)| format!("| `{name}` | {meaning} |\n")),
        )
    }

    #[test]
    fn the_reference_page_is_that_of_the_code() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
        if std::env::var_os("BEDSIDE_WRITE_REFERENCE").is_some() {
            std::fs::write(path, markdown()).unwrap();
        }
        assert!(
            std::fs::read_to_string(path).unwrap() == markdown(),
            "run the tests once with BEDSIDE_WRITE_REFERENCE=1"
        );
    }

    #[test]
    fn the_example_settings_are_valid_and_lack_no_key() {
        toml::from_str::<Config>(SETTINGS).unwrap();
        for table in [
            "",
            "[alarms.apnea]",
            "[paging]",
            "[recording]",
            "[devices.cpap]",
            "[station]",
            "[venturi]",
            "[density]",
        ] {
            // The refusal of an unknown key lists the known ones.
            let refusal = toml::from_str::<Config>(&format!("{table}\nunknown = 1")).unwrap_err();
            for key in refusal.message().split('`').skip(3).step_by(2) {
                assert!(
                    [format!("\n{key} = "), format!("\n[{key}")]
                        .iter()
                        .any(|start| SETTINGS.contains(start)),
                    "{table} {key}"
                );
            }
        }
    }
}
