//! The command line: one file for each command.

mod analyze;
mod attach;
mod background;
mod bed;
mod broker;
mod chart;
mod check;
mod config;
mod console;
mod demo;
mod demo_ward;
mod export;
mod feed_ward;
mod headless;
mod info;
mod live;
mod monitor;
mod options;
mod reference;
mod replay;
#[cfg(feature = "train-rhythm")]
mod rhythm_rows;
mod simulate;
mod sites;
mod ssh_end;
mod station;
mod stay_report;
#[cfg(feature = "train")]
mod train;
mod validate;
mod values;
mod ward_handover;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::Misuse;
use crate::network::ssh::FAR_COMMAND;

#[derive(Parser)]
#[command(version, max_term_width = 100)]
#[command(
    about = "A patient monitor for the terminal: breathing, ECG, cuff pressure and oxygen, live or replayed.\nIt is not a certified medical device."
)]
#[command(
    after_help = "Examples:\n  bedside demo\n  bedside check /dev/ttyUSB0\n  bedside monitor /dev/ttyUSB0 --record night.mcap\n  bedside analyze night.mcap --report night.html"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Monitor(monitor::Args),
    Attach(attach::Args),
    Bed(bed::Args),
    Station(station::Args),
    Replay(replay::Args),
    Analyze(analyze::Args),
    Info(info::Args),
    Export(export::Args),
    Check(check::Args),
    Simulate(simulate::Args),
    Validate(validate::Args),
    /// Print completions for a shell
    #[command(
        after_help = "Examples:\n  bedside completions bash > ~/.local/share/bash-completion/completions/bedside\n  bedside completions fish > ~/.config/fish/completions/bedside.fish"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Examples:\n  bedside man > bedside.1")]
    Man,
    /// The far end of `attach ssh://` and `station ssh://`
    #[command(name = FAR_COMMAND, hide = true, after_help = "Examples:\n  bedside ssh-end")]
    SshEnd,
    #[cfg(feature = "train")]
    Train(train::Args),
    #[cfg(feature = "train-rhythm")]
    RhythmRows(rhythm_rows::Args),
}

pub fn run() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Demo(args) => demo::run(&args),
        Command::Monitor(args) => monitor::run(&args),
        Command::Attach(args) => attach::run(&args),
        Command::Bed(args) => bed::run(&args),
        Command::Station(args) => station::run(&args),
        Command::SshEnd => ssh_end::run(),
        Command::Replay(args) => replay::run(&args),
        Command::Analyze(args) => analyze::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Validate(args) => validate::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bedside", &mut script);
            console::print(|out| out.write_all(&script)).map(|()| ExitCode::SUCCESS)
        }
        Command::Man => console::print(|out| reference::write_man_page(Cli::command(), out))
            .map(|()| ExitCode::SUCCESS),
        #[cfg(feature = "train")]
        Command::Train(args) => train::run(&args),
        #[cfg(feature = "train-rhythm")]
        Command::RhythmRows(args) => rhythm_rows::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        if error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        console::say("error", &format!("{error:#}"));
        ExitCode::from(if error.is::<Misuse>() { 2 } else { 1 })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_that_parse() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let examples = command.get_after_help().unwrap().to_string();
            let lines: Vec<&str> = examples
                .lines()
                .filter(|line| line.starts_with("  bedside "))
                .collect();
            assert!(!lines.is_empty(), "{}", command.get_name());
            for line in lines {
                assert!(
                    Cli::try_parse_from(line.split_whitespace().take_while(|word| *word != ">"))
                        .is_ok(),
                    "{line}"
                );
            }
        }
    }
}
