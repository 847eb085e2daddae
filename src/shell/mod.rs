//! The `fascicle` command: arguments derived from the declarations, progress on a terminal, exit codes.

mod arguments;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use crate::commands;
use crate::error::{ErrorKind, Result};

/// The whole of the `fascicle` command. Unlike the rest of the library it prints, and handles Ctrl-C.
pub fn main() -> ExitCode {
    let matches = match arguments::interface().try_get_matches() {
        Ok(matches) => matches,
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    let Some((name, matches)) = matches.subcommand() else { return ExitCode::from(2) };
    match respond(name, matches) {
        Ok(text) => {
            // A reader that has left, as `head` does, is no failure of ours.
            let _ = if text.is_empty() { Ok(()) } else { writeln!(std::io::stdout(), "{}", text.trim_end()) };
            ExitCode::SUCCESS
        }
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

fn respond(name: &str, matches: &clap::ArgMatches) -> Result<String> {
    let Some(command) = commands::all().iter().find(|command| command.name == name) else {
        return Ok(arguments::completions(matches));
    };
    let response = arguments::request(command, matches)?.run(&mut terminal::Terminal::new())?;
    Ok(if matches.get_flag("json") { response.json() } else { response.text() })
}
