//! The `gridrisk` command.

fn main() -> std::process::ExitCode {
    gridrisk::cli::main(std::env::args_os(), &gridrisk::Registry::built_in()).into()
}
