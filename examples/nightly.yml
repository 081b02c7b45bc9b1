# A scheduled GitHub Actions workflow that runs Wireproof's own cargo-fuzz targets. They are built from source with
# instrumentation, so no wheel can stand in, and the build is cached. To fuzz a service, see docs/fuzzing.md.
name: nightly
on:
  schedule: [{ cron: "0 3 * * *" }]
jobs:
  fuzz:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cargo/bin/cargo-fuzz
            ~/.cargo/registry
            fuzz/target
          key: "build-${{ runner.os }}-${{ hashFiles('Cargo.lock', 'fuzz/Cargo.toml') }}"
          restore-keys: "build-${{ runner.os }}-"
      - uses: actions/cache@v4
        with: { path: fuzz/corpus, key: "corpus-${{ github.run_id }}", restore-keys: corpus- }
      - run: command -v cargo-fuzz || cargo install --locked cargo-fuzz
      - run: fuzz/nightly 600
      - uses: actions/upload-artifact@v4
        if: failure()
        with: { name: crashes, path: fuzz/artifacts }
