//! Certificates and keys that openssl made, against a server on OpenSSL.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::support::{Folder, Ran, Served, in_repository};

const MAKE: &str = r#"
set -eu
san=subjectAltName=IP:127.0.0.1
for name in ca server client other; do openssl genrsa -out $name.key 2048; done
openssl req -x509 -key ca.key -subj /CN=authority -out ca.pem
openssl req -x509 -key other.key -subj /CN=other -out other.pem
openssl req -x509 -key server.key -subj /CN=example.com -addext $san -out self-signed.pem
openssl req -x509 -key server.key -subj /CN=127.0.0.1 -out no-san.pem
issue() {
  openssl req -new -key $2.key -subj /CN=$2 | openssl x509 -req -CA ca.pem -CAkey ca.key -out $1.pem "${@:3}"
}
issue server server -extfile <(echo $san)
issue other-name server -extfile <(echo subjectAltName=DNS:staging.example.com)
issue expired server -extfile <(echo $san) -days -1
issue client client -extfile <(echo extendedKeyUsage=clientAuth)
# With no extensions, OpenSSL before 3.2 makes version 1.
issue v1 server
issue client-v1 client
openssl pkcs8 -topk8 -in client.key -passout pass:sesame -out pkcs8.key
openssl rsa -in client.key -traditional -aes256 -passout pass:sesame -out traditional.key
openssl pkey -in client.key -outform der -out key.der
openssl x509 -in client.pem -outform der -out client.der
openssl pkcs12 -export -in client.pem -inkey client.key -certfile ca.pem -passout pass:sesame -out client.p12
openssl pkcs12 -export -legacy -in client.pem -inkey client.key -passout pass:sesame -out legacy.pfx
openssl pkcs12 -export -in client.pem -inkey client.key -passout pass: -out open.p12
cat ca.pem client.key client.pem | sed 's/$/\r/' | iconv -t UTF-16 >all-in-one.pem
"#;

const CA: &str = "ca = 'ca.pem'\n";
const CLIENT: &str = "ca = 'ca.pem'\ncert = 'client.pem'\nkey = 'client.key'";
const PROBES: &str = "*/wire/buy/*certificate";

struct Bench {
    folder: Folder,
    reference: Served,
}

impl Bench {
    fn new() -> Self {
        let folder = Folder::new();
        Ran::of(&mut folder.program("bash", &["-c", MAKE])).exits(0);
        Self { reference: folder.serve(&["qpass"]), folder }
    }

    fn serve(&self, certificate: &str, manner: &str) -> Served {
        let script = in_repository("harness/tests/external/tls_server.py");
        let args = [script.to_str().unwrap(), self.reference.url.rsplit(':').next().unwrap(), certificate, manner];
        let mut child = self.folder.program("python3", &args).stdout(Stdio::piped()).spawn().unwrap();
        let port = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Served { child, url: format!("https://127.0.0.1:{port}") }
    }

    fn check(&self, url: &str, tls: &str, only: &str) -> Ran {
        self.folder.profile("qpass", ("", ""), &format!("[target.tls]\n{tls}"));
        Ran::of(self.folder.check(url, &["--only", only]).env("PHRASE", "sesame"))
    }
}

#[test]
fn a_servers_certificate_is_trusted_as_curl_would_or_refused_in_words() {
    let bench = Bench::new();
    for (certificate, ca, code, words) in [
        ("server.pem", "ca.pem", 0, "Conforms"),
        ("self-signed.pem", "self-signed.pem", 0, "Conforms"),
        ("self-signed.pem", "ca.pem", 2, "signs itself, as \"CN=example.com\", which is not in ca.pem"),
        ("server.pem", "other.pem", 2, "comes from \"CN=authority\", which is not in other.pem"),
        ("other-name.pem", "ca.pem", 2, "is for staging.example.com, not for 127.0.0.1"),
        ("expired.pem", "ca.pem", 2, "expired on"),
        ("expired.pem", "expired.pem", 2, "expired on"),
        ("no-san.pem", "no-san.pem", 2, "has no subjectAltName"),
        ("v1.pem", "ca.pem", 2, "is X.509 v1"),
        ("server.pem", "ca.key", 2, "ca.key: it is not a certificate in PEM or DER form; it holds a private key"),
    ] {
        bench
            .check(&bench.serve(certificate, "open").url, &format!("ca = '{ca}'"), "*/valid/buy")
            .exits(code)
            .says(words);
    }
    bench.check(&bench.serve("server.pem", "open").url, "", "*/valid/buy").exits(2).says("`ca` under [target.tls]");
    bench.check(&bench.reference.url.replace("http", "https"), CA, "*/valid/buy").exits(2).says("try http://");
}

#[test]
fn a_client_certificate_is_read_in_any_form_or_refused_with_its_file() {
    let bench = Bench::new();
    let server = bench.serve("server.pem", "demands-1.3");
    for (cert, key, passphrase, code, words) in [
        ("client.pem", "client.key", "", 0, "Conforms"),
        ("client-v1.pem", "client.key", "", 0, "Conforms"),
        ("client.der", "key.der", "", 0, "Conforms"),
        ("all-in-one.pem", "", "", 0, "Conforms"),
        ("client.pem", "pkcs8.key", "${PHRASE}", 0, "Conforms"),
        ("client.pem", "traditional.key", "${PHRASE}", 0, "Conforms"),
        ("client.p12", "", "${PHRASE}", 0, "Conforms"),
        ("legacy.pfx", "", "${PHRASE}", 0, "Conforms"),
        ("open.p12", "", "", 0, "Conforms"),
        ("client.pem", "pkcs8.key", "", 2, "pkcs8.key: the key has a passphrase"),
        ("client.pem", "traditional.key", "wrong", 2, "traditional.key: the passphrase does not open the key"),
        ("client.p12", "", "", 2, "client.p12: the file has a passphrase"),
        ("client.p12", "", "wrong", 2, "client.p12: the passphrase does not open the file"),
        ("client.pem", "other.key", "", 2, "other.key: the key does not match the certificate in client.pem"),
        ("client.pem", "", "", 2, "client.pem: it holds no private key"),
        ("other.pem", "other.key", "", 2, "refused the client certificate in other.pem"),
        ("", "", "", 2, "the endpoint wants a client certificate"),
    ] {
        let given =
            [("cert", cert), ("key", key), ("passphrase", passphrase)].into_iter().filter(|(_, it)| !it.is_empty());
        let tls: String = given.map(|(name, value)| format!("{name} = '{value}'\n")).collect();
        bench.check(&server.url, &format!("{CA}{tls}"), "*/valid/buy").exits(code).says(words);
    }
}

#[test]
fn only_a_real_refusal_passes_the_certificate_probes() {
    let bench = Bench::new();
    for (manner, code, words) in [
        ("demands-1.2", 0, "2 passed"),
        ("demands-1.3", 0, "2 passed"),
        ("open", 1, "2 failed"),
        ("cuts-off", 1, "2 failed"),
        ("drops", 1, "2 failed"),
    ] {
        bench.check(&bench.serve("server.pem", manner).url, CLIENT, PROBES).exits(code).says(words);
    }
}

#[test]
fn what_rustls_cannot_do_is_named_and_the_native_library_does_it() {
    let bench = Bench::new();
    for (manner, only, words) in [
        ("renegotiates", PROBES, "by TLS renegotiation"),
        ("old-cipher", "*/valid/buy", "no shared cipher suite"),
        ("cbc", "*/valid/buy", "no CBC"),
    ] {
        let ran = bench.check(&bench.serve("server.pem", manner).url, CLIENT, only);
        match cfg!(feature = "native-tls") {
            true => ran.exits(0),
            false => ran.exits(2).says(words).says("--features native-tls"),
        };
    }
}

#[test]
fn an_endpoint_with_only_tls_1_0_is_named_with_a_way_out() {
    let bench = Bench::new();
    let ran = bench.check(&bench.serve("server.pem", "tls-1.0").url, CA, "*/valid/buy");
    ran.exits(2).says("neither TLS 1.2 nor TLS 1.3").says("a tunnel");
}

#[test]
fn a_script_presents_the_certificate_that_the_run_did() {
    let bench = Bench::new();
    let server = bench.serve("server.pem", "cuts-off");
    bench
        .check(
            &server.url,
            &format!("{CA}cert = 'client.p12'\npassphrase = '${{PHRASE}}'"),
            "*/buy/untrusted-certificate",
        )
        .exits(1);
    let script = &bench.folder.files(".wireproof/findings", "sh")[0];
    // curl's code for a body that is cut off.
    Ran::of(&mut bench.folder.program(script, &[])).exits(18);

    std::fs::remove_file(script).unwrap();
    bench.folder.profile(
        "qpass",
        ("price = \"1.99\"", "price = \"2.99\""),
        &format!("[target.tls]\n{CA}cert = 'client.p12'\npassphrase = '${{PHRASE}}'"),
    );
    Ran::of(bench.folder.check(&server.url, &["--only", "*/valid/buy"]).env("PHRASE", "sesame")).exits(1);
    let script = &bench.folder.files(".wireproof/findings", "sh")[0];
    Ran::of(bench.folder.program(script, &[]).env("PHRASE", "sesame")).exits(0).says("<responseCode>0<");
}
