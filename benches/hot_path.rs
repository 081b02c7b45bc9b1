//! The work that every exchange pays for.

mod samples;

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use wireproof::Protocol;

fn read(criterion: &mut Criterion) {
    for (name, _, text) in samples::samples() {
        let (protocol, mut group) = (Protocol::load(name).unwrap(), criterion.benchmark_group(name));
        group
            .bench_function("quick-xml events", |bencher| bencher.iter(|| samples::quick_xml_events(black_box(&text))));
        group.bench_function("roxmltree parse", |bencher| {
            bencher.iter(|| roxmltree::Document::parse(black_box(&text)).unwrap())
        });
        group.bench_function("parse", |bencher| {
            bencher.iter(|| wireproof::well_formed(black_box(text.as_bytes())).unwrap())
        });
        group.bench_function("validate", |bencher| {
            bencher.iter(|| protocol.validate(black_box(text.as_bytes())).unwrap())
        });
    }
}

fn exchange(criterion: &mut Criterion) {
    wireproof::measure::stages(&Protocol::load("mcafee").unwrap(), "purchase-with-extras", |name, stage| {
        criterion.bench_function(name, |bencher| bencher.iter(&mut *stage));
    });
}

fn schema(criterion: &mut Criterion) {
    let (protocol, mut group) = (Protocol::load(samples::INVOICE_SCHEMA).unwrap(), criterion.benchmark_group("xsd"));
    group
        .bench_function("load", |bencher| bencher.iter(|| Protocol::load(black_box(samples::INVOICE_SCHEMA)).unwrap()));
    for (name, text) in [("validate 1.5 KB", samples::invoice(5)), ("validate 1 MB", samples::invoice(5000))] {
        group.bench_function(name, |bencher| bencher.iter(|| protocol.validate(black_box(text.as_bytes())).unwrap()));
    }
    wireproof::measure::generation(&protocol, "invoice", |name, stage| {
        group.bench_function(name, |bencher| bencher.iter(&mut *stage));
    });
}

criterion_group!(benches, read, exchange, schema);
criterion_main!(benches);
