use std::process::ExitCode;

// It enforces `--memory`. Underneath is mimalloc, which maps a large log's pages in large pieces.
#[global_allocator]
static ALLOCATOR: residuum::Allocator = residuum::Allocator;

fn main() -> ExitCode {
    residuum::run()
}
