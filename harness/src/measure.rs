//! What `benches/` needs of the inside. It is no part of the API.

use crate::binding::{Codec, Direction, Request};
use crate::engine::{Settings, Shared};
use crate::generate::contract::Template;
use crate::generate::contract::random::Choices;
use crate::generate::messages::Source;
use crate::generate::{Identifiers, Variables};
use crate::{Protocol, binding, generate, message, run};

/// The stages of an exchange, each by name, for a request that needs no setup and has a SOAP channel.
pub fn stages(protocol: &Protocol, name: &str, mut measure: impl FnMut(&str, &mut dyn FnMut() -> usize)) {
    let (spec, identifiers) = (&*protocol.0, Identifiers::fresh());
    let (def, source) = (&spec.requests[name], Source::new(spec, name, &identifiers));
    let shape = &spec.shapes[&def.message];
    let (mut random, mut runner) = (fastrand::Rng::with_seed(1), proptest::test_runner::TestRunner::deterministic());
    measure("generate", &mut || {
        source.draw(0, &mut random, &mut runner).and_then(|message| source.case(&message)).iter().count()
    });

    let values = Variables::new(spec, &identifiers).record(&def.with).expect("the request needs no setup");
    measure("serialise", &mut || message::build(shape, &values, None).root.document().len());

    let channel = spec
        .channels_of(def)
        .find(|it| spec.services[&it.service].soap().is_some())
        .expect("the request has a SOAP channel");
    measure("soap round trip", &mut || {
        let Request { body, .. } =
            binding::request(spec, channel, message::build(shape, &values, None), None, &binding::Dialect::default());
        let codec = Codec::of(spec, &channel.service, channel.version);
        codec.open(Direction::Request, &body, None, |root, _| root.children().count()).unwrap_or(0)
    });

    let reference = protocol.reference().expect("the protocol is a built-in one");
    let cases = generate::valid_cases(spec).into_iter().filter(|case| case.id.ends_with(&format!("/valid/{name}")));
    let cases: Vec<_> = cases.flat_map(|case| std::iter::repeat_n(case, 100)).collect();
    let shared = Shared::new(spec, &reference, Settings::new(0, 1));
    measure("100 judged exchanges in process", &mut || run::check(&shared, &cases).exchanges);
}

/// The ways to generate a contract's operation or an XSD's element, each by name.
pub fn generation(protocol: &Protocol, name: &str, mut measure: impl FnMut(&str, &mut dyn FnMut() -> usize)) {
    let contract = protocol.0.contract().expect("the protocol is a contract");
    let template = Template::request(contract, &contract.operations[name], &protocol.0.profile.values);
    measure("sample", &mut || template.sample().size);
    measure("every variation", &mut || Choices::new(template).variations.len());

    let (choices, mut random) = (Choices::new(template), fastrand::Rng::with_seed(1));
    measure("random instance", &mut || {
        choices.draw(template, <_>::default(), &|_| 1.0, false, &mut random).changes.len()
    });
}
