//! Credentials, cookies and tokens are hidden in all that is shown or saved, and hiding one damages no name.

use std::process::Stdio;

use wireproof::Response;

use crate::contract::{PARCELS, fault};
use crate::endpoint;
use crate::fixtures::toy_service::{Toy, element};
use crate::support::{Folder, Ran, profile};

/// Runs `check`, and returns all that it has shown and saved.
fn all_output(folder: &Folder, url: &str, more: &[&str]) -> String {
    let check = ["check", PARCELS, "--url", url, "--no-preflight", "--only=*/valid/bookParcel", "--findings=out"];
    let reports = ["--report=har=out/r.har", "--report=json=out/r.json", "--report=markdown=out/r.md"];
    let ran = folder.run(&[&check[..], &reports, more].concat());
    assert!(!folder.files("out", "sh").is_empty(), "{ran:?}");
    let files = ["har", "json", "md", "sh"].map(|extension| folder.files("out", extension)).concat();
    files.iter().map(|file| folder.read(file)).chain([ran.out, ran.err]).collect()
}

#[test]
fn a_password_that_occurs_in_names_is_hidden_only_as_a_value() {
    // Between them, these are in an element, the operation, the namespaces and a header's name.
    for password in ["pass", "password123", "book", "Parcel", "example.com", "schemas.1", "door"] {
        let folder = Folder::with_examples();
        folder.edit(PARCELS, "name=\"phone\"", "name=\"password\"");
        let url = endpoint::answering(move |_| fault("Server", &format!("NullPointerException at &lt;{password}&gt;")));
        let shown = all_output(&folder, &url, &["--set", &format!("password={password}"), "-H", "X-Indoors: 1"]);

        let mask = r#"[\\'"]*\$\{WIREPROOF_PASSWORD\}[\\'"]*"#;
        let as_a_value = regex::Regex::new(&format!(r"password[>=]{mask}|(<|‹|&lt;){mask}(>|›|&gt;)")).unwrap();
        let rest = as_a_value.replace_all(&shown, "").replace("${WIREPROOF_PASSWORD:?", "");
        let damaged: Vec<_> = rest.lines().filter(|line| line.contains("${WIREPROOF_PASSWORD")).collect();
        assert!(damaged.is_empty(), "{password}: {damaged:#?}");
        assert!(
            shown.contains("password>${WIREPROOF_PASSWORD}</") && shown.contains("at &lt;${WIREPROOF_PASSWORD}&gt;")
        );
    }
}

#[test]
fn a_session_cookie_is_never_shown_or_saved() {
    let url = endpoint::answering(|_| {
        let mut response = fault("Server", "NullPointerException in 5F2A9C01D7E3 of 73102948571034");
        response.headers.push(("Set-Cookie".into(), "JSESSIONID=5F2A9C01D7E3; Path=/; HttpOnly".into()));
        response.headers.push(("Set-Cookie2".into(), "session=\"73102948571034\"; Version=1".into()));
        response
    });
    let shown = all_output(&Folder::with_examples(), &url, &[]);
    assert!(shown.contains("JSESSIONID=${WIREPROOF_COOKIE}; Path=/; HttpOnly"), "{shown}");
    assert!(!shown.contains("5F2A9C01") && !shown.contains("73102948"), "{shown}");
}

#[test]
fn no_credential_is_shown_or_saved_even_when_the_endpoint_echoes_it() {
    let url = endpoint::answering(|request| {
        let echo = format!("{:?} {}", request.headers, String::from_utf8_lossy(&request.body));
        let mut response = Response::new(
            200,
            "text/xml",
            format!(
                "<OrderResponse><ResponseCode>1007</ResponseCode><ResponseMessage><![CDATA[{}]]></ResponseMessage></OrderResponse>",
                echo.replace("]]>", "")
            ),
        );
        response.headers.push(("x-echo".into(), request.header("x-api-key").unwrap().to_uppercase()));
        response
    });
    let folder = Folder::new();
    let text = std::fs::read_to_string(profile("activate-here")).unwrap();
    folder.write("p.toml", text.replace("9a61d0c4-72be-4f35-8e17-b5c3f08d2a69", "${OTHER_CODE}"));
    let target = [
        "--profile",
        "p.toml",
        "--url",
        &url.replace("//", "//me:pa55-phrase@"),
        "-H",
        "X-Api-Key: Bearer sesame-0123",
        "-v",
        "--no-preflight",
    ];
    let reports = ["json=out/r.json", "junit=out/r.xml", "html=out/r.html", "har=out/r.har", "markdown=out/r.md"]
        .map(|it| ["--report", it]);
    let check = ["check", "--only", "*/{partners,field/order/authorisation_code}/*", "--only", "*/wire/order/*"];
    for command in [&check[..], &["fuzz", "--cases", "20"]] {
        let mut command = folder.command(&[command, &target, reports.as_flattened(), &["--findings", "out"]].concat());
        let ran = Ran::of(command.env("OTHER_CODE", "from-the-environment")).exits(1);
        let files = ["json", "xml", "html", "har", "md", "sh"].map(|extension| folder.files("out", extension)).concat();
        let texts = files.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect::<Vec<_>>();
        for text in texts.iter().chain([&ran.out, &ran.err]) {
            for part in ["3f2b8c1e", "0c9d71a4e825", "the-environment", "sesame", "pa55", "bwu6cge1ns1w"] {
                assert!(
                    !text.to_lowercase().contains(part),
                    "{part} in {}",
                    &text[text.to_lowercase().find(part).unwrap().saturating_sub(200)..][..220]
                );
            }
        }
        let script = std::fs::read_to_string(&folder.files("out", "sh")[0]).unwrap();
        assert!(script.contains("\"${WIREPROOF_HEADER_X_API_KEY}\""), "{script}");
    }
    let ran = folder.run(&["check", "mcafee", "--url", &url, "-H", "sesame"]).exits(2);
    assert!(!ran.err.contains("sesame"));
}

#[test]
fn a_password_in_any_url_is_hidden_in_any_form() {
    let echo = endpoint::answering(|request| {
        let sent = &request.header("authorization").unwrap()["Basic ".len()..];
        let pair = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, sent).unwrap();
        Response::new(400, "text/plain", format!("{} {sent}", String::from_utf8(pair).unwrap()))
    });
    let [echo, down] = [echo, endpoint::closed_port()].map(|url| url.replace("//", "//qa:p%40ss%21w0rd%23@"));
    let folder = Folder::new();
    for args in [
        &["check", "mcafee", "--url", &echo, "--report", "json=/dev/stdout"][..],
        &["check", "mcafee", "--url", &down],
        &["check", "mcafee", "--url", &format!("{down}?query")],
        &["check", &down],
        &["list", "mcafee", &down],
    ] {
        folder.run(args).exits(2).never_says("w0rd").never_says("cWE6cEBz");
    }

    let mut serve = folder.command(&["serve", "qpass", "--notify", &down, "--content", &down]);
    let mut child = serve.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(child.stdout.take().unwrap())).map(Result::unwrap);
    let served = crate::support::Served { url: lines.next().unwrap().replace("listening on ", ""), child };
    let link = "/content?QVPID=ringtone1&QMERCHANTNAME=Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001&choice=confirm";
    let (_, page) = endpoint::fetch_with(&served.url, link, "x-up-calling-line-id: 2065550100\r\n", None);
    for text in [page, lines.next().unwrap()] {
        assert!(text.contains("cannot reach") && !text.contains("w0rd"), "{text}");
    }
}

#[test]
fn a_snapshot_holds_no_credential() {
    let (folder, url) = (
        Folder::with_profile("qpass"),
        endpoint::replacing("qpass", "<responseMessage>", "<responseMessage>open-sesame "),
    );
    let options = ["--only", "*/valid/buy", "-H", "X-Key: open-sesame", "--snapshots", "s", "--update-snapshots"];
    Ran::of(&mut folder.check(&url, &options)).exits(0);
    assert!(folder.read("s/qpass/valid.toml").contains("message = ${WIREPROOF_HEADER_X_KEY} "));
}

#[test]
fn a_token_that_the_service_has_issued_is_hidden_and_a_sample_that_it_echoes_is_not() {
    let issued = "k7Qz19vXw4Lm82Ty";
    let service = Toy::default()
        .with("getEcho", ("authToken", "authToken"), |call| Ok(element("authToken", call.text("authToken"))))
        .start();
    service.run("check", &["--report=har=r.har"]);
    let recording = service.folder.read("r.har");
    assert!(recording.contains("authToken") && !recording.contains("WIREPROOF_SESSION"));

    let service =
        Toy::default().with("getTicket", ("", "authToken"), move |_| Ok(element("authToken", issued))).start();
    service.run("check", &["--report=har=r.har"]);
    let recording = service.folder.read("r.har");
    assert!(recording.contains("WIREPROOF_SESSION") && !recording.contains(issued));
}
