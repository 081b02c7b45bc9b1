//! One order for each product that a profile lists after the first of its kind.

use super::case::{Case, on_each_channel};
use crate::spec::{Scenario, Spec, Term, With, product_name};

/// The other cases all take a kind's first product. These play the kind's steps with another in its place.
pub(super) fn cases(spec: &Spec) -> Vec<Case> {
    let mut cases = Vec::new();
    for (kind, steps) in &spec.products {
        for (variables, number) in stand_ins(spec, kind).into_iter().zip(2..) {
            let scenario = Scenario { variables, steps: steps.clone(), ..Scenario::default() };
            cases.extend(on_each_channel(spec, &format!("product/{kind}/{number}"), &scenario).into_iter().take(1));
        }
    }
    cases
}

/// For each further product, the variables that put its fixtures in place of the first one's.
fn stand_ins(spec: &Spec, kind: &str) -> Vec<With> {
    let replace = |first: String, own: String| (first, Term::Text(format!("${own}")));
    if spec.fixture(kind).is_some_and(|def| def.list) {
        let numbers = 2..=spec.profile.list(kind).count();
        return numbers.map(|number| With::from([replace(format!("{kind}.1"), format!("{kind}.{number}"))])).collect();
    }

    // A product that lacks its price, say, is skipped for that, and not held to the first one's.
    let stand_in = |index| {
        let keys =
            spec.fixtures_of_kind(kind).map(|(key, def)| (key, def, format!("{}{key}", product_name(kind, index))));
        let needed = keys.filter(|(_, def, own)| !def.ours || spec.profile.fixture(own).is_some());
        needed.map(|(key, _, own)| replace(format!("{kind}{key}"), own)).collect()
    };
    spec.profile.products(kind).skip(1).map(stand_in).collect()
}
