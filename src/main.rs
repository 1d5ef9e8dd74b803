use std::process::ExitCode;

// A large log is hundreds of megabytes of fresh pages, which this allocator maps in large pieces.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    residuum::run()
}
