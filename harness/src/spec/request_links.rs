//! The `[links]` table: which of a spec's requests create, read, change and delete the same records.

use super::contract::{Link, LinkDef, Role, SENT};
use super::source::{Problem, unknown};
use super::template::terms;
use super::{Spec, path};

/// The links that a spec states between its requests, with each field's key as a whole path.
pub(super) fn resolve(spec: &Spec) -> Result<Vec<Link>, Problem> {
    let resolve = |(key, def): (&String, &LinkDef)| {
        let link =
            def.resolve(key, "REQUEST/FIELD", |request, field, is_reply| field_path(spec, request, field, is_reply));
        link.and_then(|link| check(spec, &link).map(|()| link)).map_err(|cause| Problem::at(&["links", key], cause))
    };
    spec.links.iter().map(resolve).collect()
}

/// The path of a field in a request's message, or in its reply.
fn field_path(spec: &Spec, name: &str, key: &str, is_reply: bool) -> Result<String, String> {
    if spec.operations.named(name).is_some() && !spec.requests.contains_key(name) {
        return Err(format!("{name} is an operation of the WSDL, so its link goes under [contract.links]"));
    }
    let request = spec.requests.get(name).ok_or_else(|| unknown("request", name, spec.requests.keys()))?;
    let message = &spec.shapes[&request.message];
    let message = if is_reply { spec.reply_to(message) } else { message };

    let index =
        message.index_of(key).ok_or_else(|| unknown(&format!("field of {}", message.name), key, message.keys()))?;
    match message.outline[index].is_leaf() {
        true => Ok(message.path_of(index)),
        false => Err(format!("`{key}` holds other fields; name the one that has the id")),
    }
}

fn check(spec: &Spec, Link { from, to, role, .. }: &Link) -> Result<(), String> {
    let (creator, id, consumer) = (&from.operation, &from.path, &to.operation);
    if creator == consumer && *role != Role::Update {
        return Err(format!("{creator} creates the record, so a link from it to itself can only be an update"));
    }

    // With any other id, a create could overwrite a record that was there before the run.
    let Some(chosen) = id.strip_prefix(SENT).and_then(|it| it.strip_prefix('/')) else { return Ok(()) };
    let values = terms(&spec.requests[creator].with).into_iter().filter(|(key, _)| path::ends_with(chosen, key));
    match values.flat_map(|(_, term)| term.variables()).any(|name| spec.fresh_pattern(name).is_some()) {
        true => Ok(()),
        false => Err(format!("{creator} chooses the id, so its `with` must give `{chosen}` a variable from [fresh]")),
    }
}
