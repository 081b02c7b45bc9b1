//! Small document/literal services, each made of a few closures, and a store of records that were there before a run.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use wireproof::Response;

use crate::contract::{envelope, fault};
use crate::endpoint;
use crate::support::{Folder, Ran};

/// A request's fields, in their order.
pub struct Call(pub Vec<(String, String)>);

/// The fields of a reply as XML, or else a fault's code and text.
pub type Answer = Result<String, (&'static str, String)>;

struct Operation {
    name: String,
    takes: String,
    gives: String,
    answer: Box<dyn Fn(&Call) -> Answer + Send + Sync>,
}

/// A service that is being put together.
#[derive(Default)]
pub struct Toy(Vec<Operation>);

/// A running service, and a folder that has its contract as `toy.wsdl`.
pub struct Running {
    pub folder: Folder,
    pub url: String,
    /// Each call that it has had, with the operation's name.
    pub calls: Arc<Mutex<Vec<(String, Call)>>>,
}

impl Call {
    /// A field's text. One that is missing is empty.
    pub fn text(&self, field: &str) -> &str {
        self.0.iter().find(|(name, _)| name == field).map_or("", |(_, text)| text)
    }

    /// A field as PHP casts it: its leading digits, and 1 for `true` or for a field that is given twice.
    pub fn number(&self, field: &str) -> i64 {
        match self.0.iter().filter(|(name, _)| name == field).count() {
            2.. => 1,
            _ => cast(self.text(field)),
        }
    }
}

pub fn cast(text: &str) -> i64 {
    let text = text.trim();
    let end = text
        .char_indices()
        .find(|(at, it)| !(it.is_ascii_digit() || (*at == 0 && *it == '-')))
        .map_or(text.len(), |it| it.0);
    if text == "true" { 1 } else { text[..end].parse::<i128>().map_or(0, |number| number as i64) }
}

pub fn element(name: &str, value: impl ToString) -> String {
    format!("<{name}>{}</{name}>", value.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"))
}

pub fn refusal(text: &str) -> Answer {
    Err(("Client", text.to_owned()))
}

/// `id:int note? tag*` is an int, an optional string and a repeated one.
fn sequence(fields: &str) -> String {
    let declaration = |field: &str| {
        let occurs = match field.chars().last() {
            Some('?') => " minOccurs='0'",
            Some('*') => " minOccurs='0' maxOccurs='unbounded'",
            _ => "",
        };
        let field = field.trim_end_matches(['?', '*']);
        let (name, kind) = field.split_once(':').unwrap_or((field, "string"));
        format!("<xs:element name='{name}' type='xs:{kind}'{occurs}/>")
    };
    format!(
        "<xs:complexType><xs:sequence>{}</xs:sequence></xs:complexType>",
        String::from_iter(fields.split_whitespace().map(declaration))
    )
}

impl Toy {
    pub fn with(
        mut self,
        name: &str,
        (takes, gives): (&str, &str),
        answer: impl Fn(&Call) -> Answer + Send + Sync + 'static,
    ) -> Self {
        self.0.push(Operation {
            name: name.into(),
            takes: takes.into(),
            gives: gives.into(),
            answer: Box::new(answer),
        });
        self
    }

    fn wsdl(&self) -> String {
        let each =
            |write: &dyn Fn(&Operation, &str) -> String| String::from_iter(self.0.iter().map(|it| write(it, &it.name)));
        let elements = each(&|it, name| {
            let (takes, gives) = (sequence(&it.takes), sequence(&it.gives));
            format!("<xs:element name='{name}'>{takes}</xs:element><xs:element name='{name}Reply'>{gives}</xs:element>")
        });
        let messages = each(&|_, name| {
            let message =
                |name: &str| format!("<message name='{name}'><part name='body' element='t:{name}'/></message>");
            message(name) + &message(&format!("{name}Reply"))
        });
        let declared = each(&|_, name| {
            format!("<operation name='{name}'><input message='t:{name}'/><output message='t:{name}Reply'/></operation>")
        });
        let body = "<soap:body use='literal'/>";
        let bound = each(&|_, name| {
            format!("<operation name='{name}'><input>{body}</input><output>{body}</output></operation>")
        });
        format!(
            "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:soap='http://schemas.xmlsoap.org/wsdl/soap/' \
             xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:example:toy' targetNamespace='urn:example:toy'>\
             <types><xs:schema targetNamespace='urn:example:toy'>{elements}</xs:schema></types>{messages}\
             <portType name='Calls'>{declared}</portType><binding name='Bound' type='t:Calls'>\
             <soap:binding transport='http://schemas.xmlsoap.org/soap/http'/>{bound}</binding><service name='Toy'>\
             <port name='Soap' binding='t:Bound'><soap:address location='http://example.com/toy'/></port></service></definitions>"
        )
    }

    fn answer(&self, body: &[u8], calls: &Mutex<Vec<(String, Call)>>) -> Option<Response> {
        let text = String::from_utf8_lossy(body);
        let document = roxmltree::Document::parse(&text).ok()?;
        let request = document.descendants().find(|it| it.has_tag_name("Body"))?.first_element_child()?;
        let operation = self.0.iter().find(|it| request.has_tag_name(it.name.as_str()))?;
        // A lax parser reads only the first piece of a text.
        let field = |it: roxmltree::Node| (it.tag_name().name().to_owned(), it.text().unwrap_or_default().to_owned());
        let call = Call(
            request.children().filter(|it| it.is_element() && it.tag_name().namespace().is_none()).map(field).collect(),
        );

        let answer = (operation.answer)(&call);
        calls.lock().unwrap().push((operation.name.clone(), call));
        Some(match answer {
            Ok(fields) => {
                envelope(200, &format!("<t:{0}Reply xmlns:t='urn:example:toy'>{fields}</t:{0}Reply>", operation.name))
            }
            Err((code, text)) => fault(code, &text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")),
        })
    }

    pub fn start(self) -> Running {
        let (folder, calls) = (Folder::new(), Arc::new(Mutex::new(Vec::new())));
        folder.write("toy.wsdl", self.wsdl());
        let kept = calls.clone();
        let url = endpoint::answering(move |request| {
            self.answer(&request.body, &kept).unwrap_or_else(|| fault("Client", "Unreadable."))
        });
        Running { folder, url, calls }
    }
}

impl Running {
    /// Runs `check` or `fuzz`, by the spec if there is one, and writes `r.json`. A toy gets envelopes wrong, so those
    /// cases are left out.
    pub fn run(&self, command: &str, more: &[&str]) -> Ran {
        let protocol = if self.folder.path("spec").exists() { "spec" } else { "toy.wsdl" };
        let skip = if command == "check" { "--skip=*/wire/*" } else { "--cases=150" };
        self.folder
            .run(&[&[command, protocol, "--url", &self.url, "--seed=1", "--report=json=r.json", skip], more].concat())
    }

    /// Writes a spec on top of the contract. `more` goes on in its `[contract]` table.
    pub fn add_spec(&self, more: &str) {
        self.folder.write("spec/contract.toml", format!("format = 1\n[contract]\nwsdl = '../toy.wsdl'\n{more}"));
    }

    pub fn replay(&self, more: &[&str]) -> Ran {
        let findings = self.folder.files(".wireproof/findings", "json");
        let findings = Vec::from_iter(findings.iter().map(String::as_str));
        self.folder.run(&[&["replay", "--url", &self.url], &findings[..], more].concat())
    }

    /// The names of the operations that were called, in order.
    pub fn called(&self) -> Vec<String> {
        self.calls.lock().unwrap().iter().map(|(name, _)| name.clone()).collect()
    }
}

/// Texts by id. The first `old` were there before the run.
#[derive(Clone)]
pub struct Store {
    pub rows: Arc<Mutex<BTreeMap<i64, String>>>,
    last: Arc<Mutex<i64>>,
    old: i64,
}

impl Store {
    pub fn with_old(old: i64) -> Self {
        let rows = BTreeMap::from_iter((1..=old).map(|id| (id, format!("old {id}"))));
        Self { rows: Arc::new(rows.into()), last: Arc::new(old.into()), old }
    }

    pub fn add(&self, text: &str) -> i64 {
        let mut last = self.last.lock().unwrap();
        *last += 1;
        self.rows.lock().unwrap().insert(*last, text.to_owned());
        *last
    }

    pub fn get(&self, id: i64) -> Option<String> {
        self.rows.lock().unwrap().get(&id).cloned()
    }

    pub fn remove(&self, id: i64) -> Option<String> {
        self.rows.lock().unwrap().remove(&id)
    }

    /// The ids of the old rows that are changed or gone.
    pub fn harmed(&self) -> Vec<i64> {
        (1..=self.old).filter(|&id| self.get(id) != Some(format!("old {id}"))).collect()
    }

    /// How many rows have been added and deleted again.
    pub fn cleared_up(&self) -> i64 {
        let last = *self.last.lock().unwrap();
        (self.old + 1..=last).filter(|&id| self.get(id).is_none()).count() as i64
    }

    /// Adds a create, a read and a delete with these names to a service.
    pub fn serve(&self, toy: Toy, [create, read, delete]: [&str; 3]) -> Toy {
        let (adding, reading, deleting) = (self.clone(), self.clone(), self.clone());
        toy.with(create, ("text", "id:int"), move |call| Ok(element("id", adding.add(call.text("text")))))
            .with(read, ("id:int", "id:int text"), move |call| match reading.get(call.number("id")) {
                Some(text) => Ok(element("id", call.number("id")) + &element("text", text)),
                None => refusal("No such record."),
            })
            .with(delete, ("id:int", ""), move |call| {
                deleting.remove(call.number("id")).map_or(refusal("No such record."), |_| Ok(String::new()))
            })
    }
}
