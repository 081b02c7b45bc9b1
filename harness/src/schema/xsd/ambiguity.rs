//! Finds a place in a content model at which one element could be taken in two ways.
//!
//! XML Schema forbids that, and toolkits write it all the same. The validator copes, so this is only for a warning.

use foldhash::HashSet;

use crate::schema::components::Namespaces;
use crate::schema::{Compositor, Particle, Schema, Term};

/// The search takes quadratic time, and is given up on a larger model.
const MOST_PARTICLES: usize = 300;

/// The name of such an element, if there is one.
pub fn find(schema: &Schema, model: &Particle) -> Option<String> {
    model.as_group().filter(|group| group.size <= MOST_PARTICLES)?;
    let mut names = HashSet::default();
    let is_new = |leaf: &&Particle| matches!(leaf.term, Term::Element(id) if names.insert(&schema[id].name));
    if model.leaves().iter().all(is_new) { None } else { within(schema, model, &[]) }
}

/// The elements and wildcards with which a particle can start.
fn starts(particle: &Particle) -> Vec<&Term> {
    match particle.as_group() {
        None => vec![&particle.term],
        Some(group) if group.compositor == Compositor::Sequence => starts_of_sequence(&group.particles, &[]),
        Some(group) => group.particles.iter().flat_map(starts).collect(),
    }
}

/// `after` is what may follow the whole sequence.
fn starts_of_sequence<'p>(particles: &'p [Particle], after: &[&'p Term]) -> Vec<&'p Term> {
    match particles.iter().position(|particle| !particle.is_emptiable()) {
        Some(required) => particles[..=required].iter().flat_map(starts).collect(),
        None => particles.iter().flat_map(starts).chain(after.iter().copied()).collect(),
    }
}

fn within(schema: &Schema, particle: &Particle, after: &[&Term]) -> Option<String> {
    let own = starts(particle);
    if (particle.min < particle.max || particle.is_emptiable())
        && let Some(name) = overlap(schema, &own, after)
    {
        return Some(name);
    }

    let group = particle.as_group()?;
    let after = if particle.max > 1 { [&own, after].concat() } else { after.to_vec() };
    group.particles.iter().enumerate().find_map(|(index, member)| {
        let later = &group.particles[index + 1..];
        match group.compositor {
            Compositor::Sequence => within(schema, member, &starts_of_sequence(later, &after)),
            _ => overlap(schema, &starts(member), &Vec::from_iter(later.iter().flat_map(starts)))
                .or_else(|| within(schema, member, &after)),
        }
    })
}

fn overlap(schema: &Schema, ones: &[&Term], others: &[&Term]) -> Option<String> {
    let pairs = ones.iter().flat_map(|one| others.iter().map(move |other| (*one, *other)));
    pairs.filter(|(one, other)| !std::ptr::eq(*one, *other)).find_map(|pair| match pair {
        (Term::Element(one), Term::Element(other)) => {
            (schema[*one].name == schema[*other].name).then(|| schema[*one].name.local.clone())
        }
        (Term::Element(id), Term::Any(any)) | (Term::Any(any), Term::Element(id)) => {
            any.namespaces.has(&schema[*id].name.namespace).then(|| schema[*id].name.local.clone())
        }
        (Term::Any(one), Term::Any(other)) => match one.namespaces.clone().intersection(other.namespaces.clone()) {
            Namespaces::Only(shared) if shared.is_empty() => None,
            _ => Some("a wildcard".into()),
        },
        _ => None,
    })
}
