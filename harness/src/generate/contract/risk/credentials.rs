//! Which fields say who is calling, and which of the user's values are therefore an account's name or a secret.

use foldhash::HashSet;

use crate::generate::contract::names::{self, has_word, words};
use crate::generate::contract::{Place, Template, links};
use crate::spec::{Contract, HttpAuth, Spec, path, word_list};

/// The requests of so many operations are enough to show which values all of them carry.
const MOST_SAMPLED: usize = 40;

/// What a run's `--set` values and HTTP credentials are to the service.
#[derive(Debug, Default)]
pub struct Credentials {
    /// The values that prove who is calling: passwords, tokens and keys. Each comes with its field's name.
    secrets: Vec<(String, String)>,
    /// The names of the accounts that the run uses.
    accounts: HashSet<String>,
    /// The names of the fields in which nearly every request has one of those.
    caller_fields: HashSet<String>,
}

fn is_password(name: &str) -> bool {
    // `apppassword` is one word.
    has_word(word_list!("password-words"), name) || words(name).iter().any(|it| it.ends_with("password"))
}

/// Whether a value is written as passwords are, such as `Tr0ub4dor`, and as few names, codes and addresses are.
fn looks_like_a_password(value: &str) -> bool {
    let has = |is_it: fn(char) -> bool| value.contains(is_it);
    let is_mixed = has(char::is_lowercase)
        && has(|it| it.is_ascii_digit())
        && (has(char::is_uppercase) || has(|it| "!#$%&*".contains(it)));
    value.len() >= 8 && is_mixed && !has(char::is_whitespace) && !value.contains("://") && !is_an_address(value)
}

fn is_an_address(value: &str) -> bool {
    value.split_once('@').is_some_and(|(_, host)| host.contains('.'))
}

/// The fields of a sample that hold a value.
fn leaves(places: &[Place]) -> impl Iterator<Item = &Place> {
    places.iter().filter(|it| it.is_in_sample && it.text_type.is_some())
}

/// The secrets among a spec's fixed values, each with the environment variable that a script is to read it from.
pub fn secrets(spec: &Spec) -> Vec<(String, String)> {
    let found = spec.contract().map(|contract| Credentials::find(spec, contract).secrets).unwrap_or_default();
    let is_new = |(_, value): &(String, String)| !spec.profile.is_secret(value);
    let with_variable = |(name, value): (String, String)| (format!("WIREPROOF_{}", name.to_uppercase()), value);
    found.into_iter().filter(is_new).map(with_variable).collect()
}

impl Credentials {
    pub(super) fn find(spec: &Spec, contract: &Contract) -> Self {
        let (profile, mut found) = (&spec.profile, Self::default());
        if let Some(HttpAuth::Basic(login)) = &profile.http_auth {
            found.accounts.insert(login.username.clone());
        }
        found.accounts.extend(profile.username_token.iter().map(|it| it.username.clone()));
        if profile.values.is_empty() {
            return found;
        }

        let logins = contract.operations.values().filter(|it| names::is_login(&it.name));
        let sampled =
            logins.chain(contract.operations.values().filter(|it| !names::is_login(&it.name)).take(MOST_SAMPLED));
        let requests = Vec::from_iter(sampled.map(|operation| {
            let template = Template::request(contract, operation, &profile.values);
            (template, template.unmarked_places().0)
        }));
        // What nearly every request carries is about the caller, whatever it is called.
        let is_everywhere = |value: &str| {
            let has_it = |(template, places): &&(Template, Vec<Place>)| {
                leaves(places).any(|it| template.fixed_value(&it.path) == Some(value))
            };
            let count = requests.iter().filter(has_it).count();
            count > 1 && 5 * count >= 4 * requests.len()
        };

        for (template, places) in &requests {
            for (place, value) in leaves(places).filter_map(|it| Some((it, template.fixed_value(&it.path)?))) {
                let name = path::name(&place.path);
                let stands_by_a_password = leaves(places)
                    .any(|it| path::parent(&it.path) == path::parent(&place.path) && is_password(path::name(&it.path)));
                let may_be_a_credential = place.is_free_text(&contract.schema)
                    && !names::is_plain_data(name)
                    && value.parse::<u32>().is_err();
                let is_about_the_caller = names::is_login(template.operation)
                    || path::is_within(&place.path, path::HEADER)
                    || (is_everywhere(value) && (stands_by_a_password || !names::is_record_id(name)));

                if is_password(name) || names::carries_the_call(name) {
                    found.secrets.push((name.to_owned(), value.to_owned()));
                } else if names::names_an_account(name) && (stands_by_a_password || is_about_the_caller) {
                    found.accounts.insert(value.to_owned());
                    found.caller_fields.extend(is_everywhere(value).then(|| name.to_owned()));
                } else if may_be_a_credential && is_about_the_caller {
                    found.secrets.push((name.to_owned(), value.to_owned()));
                }
            }
        }

        for (key, value) in &profile.values {
            let name = path::name(key);
            let is_secret = is_password(name)
                || (looks_like_a_password(value) && !names::is_key(name) && !names::is_plain_data(name));
            found.secrets.extend(is_secret.then(|| (name.to_owned(), value.clone())));
        }
        found.secrets.sort();
        found.secrets.dedup_by(|one, other| one.1 == other.1);
        found
    }

    fn has(&self, value: &str) -> bool {
        self.accounts.contains(value) || self.secrets.iter().any(|(_, secret)| secret == value)
    }

    /// The paths of a request's credentials, and of the fields that a choice offers in their place.
    pub(super) fn paths_in(&self, contract: &Contract, template: Template, places: &[Place]) -> Vec<String> {
        let is_credential = |it: &&Place| match template.fixed_value(&it.path) {
            Some(value) => self.has(value),
            None => {
                let is_login = names::is_login(template.operation) && is_password(path::name(&it.path));
                // A token alone may name a record, unless a login gives it.
                let is_named_so = names::carries_the_call(&it.path) && words(path::name(&it.path)) != ["token"];
                is_login
                    || is_named_so
                    || links::session_links(contract, template.operation).any(|link| link.to.path == it.path)
            }
        };
        let own = Vec::from_iter(places.iter().filter(|it| it.text_type.is_some()).filter(is_credential));
        let stands_in =
            |it: &&Place| own.iter().any(|credential| credential.path == it.path || !credential.goes_with(it));
        places.iter().filter(stands_in).map(|it| it.path.clone()).collect()
    }

    /// The fields of a request that hold the name of one of the run's accounts.
    fn account_fields<'p>(&self, template: Template, places: &'p [Place]) -> Vec<&'p Place> {
        leaves(places)
            .filter(|it| template.fixed_value(&it.path).is_some_and(|value| self.accounts.contains(value)))
            .collect()
    }

    /// Why an operation would try invented passwords on the run's account, if it would. A few of those lock an account.
    pub(super) fn wrong_password_for(&self, template: Template, places: &[Place]) -> Option<String> {
        // `checkPassword(session, candidate)` only reads, and may count each wrong guess against whoever is logged in.
        let is_open_text =
            |it: &&Place| !it.is_fixed && it.is_free_text(template.schema) && !names::carries_the_call(&it.path);
        let open = Vec::from_iter(leaves(places).filter(is_open_text).map(|it| path::name(&it.path)));
        let is_about_a_password = is_password(template.operation) || open.iter().any(|it| is_password(it));
        let may_name_another_account = open.iter().any(|it| {
            names::names_an_account(it) || (names::is_record_id(it) && has_word(word_list!("account-id-words"), it))
        });
        let tries_one = has_word(word_list!("password-checking-verbs"), template.operation);
        if tries_one && is_about_a_password && !open.is_empty() && !may_name_another_account {
            return Some("an invented password could lock the run's account".into());
        }

        self.account_fields(template, places).into_iter().find_map(|account| {
            let beside = || leaves(places).filter(|it| path::parent(&it.path) == path::parent(&account.path));
            let has_secret = beside().any(|it| {
                it.path != account.path && template.fixed_value(&it.path).is_some_and(|value| self.has(value))
            });
            let password =
                beside().find(|it| is_password(path::name(&it.path)) && !it.is_fixed).filter(|_| !has_secret)?;
            Some(format!(
                "an invented password could lock the run's account; give it with --set {}=...",
                path::name(&password.path)
            ))
        })
    }

    /// Why an operation that changes data would get the run's account as the record to change, if it would.
    ///
    /// A request names its caller once: beside a password, or as nearly every request does. Any further use of that name is what the request is about.
    pub(super) fn account_as_target(&self, template: Template, places: &[Place]) -> Option<String> {
        let fields = self.account_fields(template, places);
        let names_the_caller = |account: &&&Place| {
            let is_secret = |it: &Place| {
                let is_set = template
                    .fixed_value(&it.path)
                    .is_some_and(|value| self.has(value) && !self.accounts.contains(value));
                is_set
                    && path::parent(&it.path) == path::parent(&account.path)
                    && !names::is_session(path::name(&it.path))
            };
            path::is_within(&account.path, path::HEADER)
                || self.caller_fields.contains(path::name(&account.path))
                || leaves(places).any(is_secret)
        };
        let caller = fields.iter().filter(names_the_caller).min_by_key(|it| !path::is_within(&it.path, path::HEADER));
        let is_caller_field = |field: &&&Place| {
            caller.is_some_and(|it| {
                it.path == field.path
                    || template.fixed_value(&it.path) != template.fixed_value(&field.path) && names_the_caller(field)
            })
        };
        let target = fields.iter().find(|it| !is_caller_field(it))?;
        Some(format!(
            "its {} is set to the account that the run uses; set that value by a longer path, such as OPERATION/{0}",
            target.path
        ))
    }
}
