//! The `fascicle` command.

fn main() -> std::process::ExitCode {
    fascicle::shell_main()
}
