fn main() -> std::process::ExitCode {
    wireproof::main()
}
