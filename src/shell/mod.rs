//! The `fascicle` command: arguments derived from the declarations, progress on a terminal, exit codes.

mod arguments;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use crate::commands;
use crate::error::{Error, ErrorKind, Result};

/// The whole of the `fascicle` command. Unlike the rest of the library it prints, and handles Ctrl-C.
pub fn main() -> ExitCode {
    let matches = match arguments::interface().try_get_matches() {
        Ok(matches) => matches,
        Err(error) if error.use_stderr() => {
            let _ = error.print();
            return ExitCode::from(2);
        }
        Err(help) => return printed(help.print()),
    };
    let Some((name, matches)) = matches.subcommand() else { return ExitCode::from(2) };
    match respond(name, matches) {
        Ok(text) if text.is_empty() => ExitCode::SUCCESS,
        // In one piece, so that a reader such as `head` has it all before it leaves.
        Ok(text) => printed(std::io::stdout().write_all(format!("{}\n", text.trim_end()).as_bytes())),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(match error.kind() {
                ErrorKind::Usage => 2,
                ErrorKind::Cancelled => 130,
                _ => 1,
            })
        }
    }
}

fn printed(outcome: std::io::Result<()>) -> ExitCode {
    /// What a shell reports of any program whose reader has left, and without a message too.
    const BROKEN_PIPE: u8 = 141;
    match outcome.and_then(|()| std::io::stdout().flush()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => ExitCode::from(BROKEN_PIPE),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {}", Error::from(error).in_file("standard output"));
            ExitCode::FAILURE
        }
    }
}

fn respond(name: &str, matches: &clap::ArgMatches) -> Result<String> {
    let Some(command) = commands::all().iter().find(|command| command.name == name) else {
        return Ok(arguments::completions(matches));
    };
    let response = arguments::request(command, matches)?.run(&mut terminal::Terminal::new())?;
    Ok(if matches.get_flag("json") { response.json() } else { response.text() })
}
