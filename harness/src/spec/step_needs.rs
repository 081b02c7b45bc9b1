//! What a step needs of an endpoint and its profile: a channel to go by, and fixtures.

use indexmap::IndexSet;

use super::Spec;
use super::service::Channel;
use super::step::Step;
use super::template::{terms, variables_in};
use crate::words::quote;

impl Spec {
    /// The channel that a step takes in a case on `preferred`, or why it has none.
    ///
    /// It is the one that is named, or else the first that the profile offers.
    pub fn channel_for(&self, step: &Step, preferred: Option<&str>) -> Result<&Channel, String> {
        // A probe of the envelope has no operation until it is played, and may go by any channel.
        let own = self.operations.find(step).map(|operation| &operation.channels);
        let all = self.channels.iter().enumerate();
        let channels = all.filter(|(index, _)| own.is_none_or(|it| it.contains(index))).map(|(_, channel)| channel);

        let is_offered = |channel: &&Channel| self.profile.services.contains_key(&channel.service);
        let name = step.via.as_deref().or(preferred);
        let named = channels.clone().find(|channel| Some(channel.name.as_str()) == name);
        let channel = named.or_else(|| channels.clone().find(is_offered)).or_else(|| channels.clone().next());
        channel.filter(is_offered).ok_or_else(|| {
            let service = channel.map_or("", |channel| &channel.service);
            format!("the service `{service}` is not offered; if the endpoint has it, add it under [target.services]")
        })
    }

    /// The fixtures that go into a step's request before any mutation.
    pub fn fixtures_of<'s>(&'s self, step: &'s Step) -> IndexSet<&'s str> {
        let usual = self.requests.get(&step.operation).into_iter().flat_map(|request| terms(&request.with));
        let given = usual.filter(|(key, _)| !step.with.contains_key(*key)).chain(terms(&step.with));
        let variables = given.flat_map(|(_, term)| term.variables());
        let with_parts =
            |name| std::iter::once(name).chain(self.fresh_pattern(name).into_iter().flat_map(|it| variables_in(it)));
        variables.flat_map(with_parts).filter(|name| self.profile.fixture(name).is_some()).collect()
    }

    /// A fixture by its key in the profile, with its value unless that is a credential.
    pub fn describe_fixture(&self, name: &str) -> String {
        let value = self.profile.fixture(name).unwrap_or_default();
        let key = match name.rsplit_once('.').and_then(|(list, item)| Some((list, item.parse::<usize>().ok()?))) {
            Some((list, item)) => format!("fixtures.{list} (item {item})"),
            None => format!("fixtures.{name}"),
        };
        let is_secret = self.fixture(name).is_some_and(|def| def.secret) || self.profile.is_secret(value);
        if is_secret { format!("{key} (a credential)") } else { format!("{key} = {}", quote(value)) }
    }
}
