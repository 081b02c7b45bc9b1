# A scheduled GitHub Actions workflow that runs Wireproof's own cargo-fuzz targets.
name: nightly
on:
  schedule: [{ cron: "0 3 * * *" }]
jobs:
  fuzz:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with: { path: fuzz/corpus, key: "corpus-${{ github.run_id }}", restore-keys: corpus- }
      - run: cargo install cargo-fuzz
      - run: fuzz/nightly 600
      - uses: actions/upload-artifact@v4
        if: failure()
        with: { name: crashes, path: fuzz/artifacts }
