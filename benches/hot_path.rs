//! The work that every exchange pays for.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use wireproof::Protocol;

const PURCHASE: &str = include_str!("../corpus/mcafee/valid/purchase-with-extras.xml");

fn read(criterion: &mut Criterion) {
    let protocol = Protocol::load("mcafee").unwrap();
    criterion.bench_function("parse", |bencher| {
        bencher.iter(|| wireproof::well_formed(black_box(PURCHASE.as_bytes())).unwrap())
    });
    criterion.bench_function("validate", |bencher| {
        bencher.iter(|| protocol.validate(black_box(PURCHASE.as_bytes())).unwrap())
    });
}

criterion_group!(benches, read);
criterion_main!(benches);
