//! The `gridrisk` command.

use gridrisk::extend::script::{Allocator, allocator};

#[global_allocator]
static ALLOCATOR: Allocator = allocator();

fn main() -> std::process::ExitCode {
    gridrisk::cli::main(std::env::args_os(), &gridrisk::Registry::built_in()).into()
}
