//! The `bedside` command.

fn main() -> std::process::ExitCode {
    bedside::run()
}
