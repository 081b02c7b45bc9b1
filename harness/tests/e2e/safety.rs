//! Credentials, the guard on production hosts, and manners on a terminal.

use std::process::Stdio;

use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, Ran, in_repository, profile};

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

/// The example spec is given this machine as its vendor's host, so that no real one is ever named.
#[test]
fn a_production_host_is_refused_without_the_flag() {
    let folder = Folder::new();
    for name in ["protocol", "rules", "profile"] {
        let text = std::fs::read_to_string(in_repository(&format!("examples/lockers/{name}.toml"))).unwrap();
        folder.write(
            &format!("spec/{name}.toml"),
            text.replace("[protocol]", "[protocol]\nproduction_hosts = [\"localhost\"]"),
        );
    }
    let url = endpoint::closed_port().replace("127.0.0.1", "localhost");
    for command in ["check", "fuzz"] {
        folder.run(&[command, "spec", "--url", &url]).exits(2).says("--allow-production");
        folder.run(&[command, "spec", "--url", &url, "--allow-production"]).exits(2).says("cannot reach");
    }
}

#[test]
fn requests_keep_to_the_rate() {
    let folder = Folder::new();
    folder.run(&["check", "qpass", "--only", "*/valid/*", "--rate", "40/s", "--report", "json=r.json"]).exits(0);
    let summary = &folder.json("r.json")["summary"];
    assert!(summary["seconds"].as_f64().unwrap() >= (summary["exchanges"].as_f64().unwrap() - 1.0) / 40.0, "{summary}");
}

#[test]
fn colour_is_only_for_those_who_want_it_and_a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    let mut check = folder.command(&["check", "qpass", "--only", "*/valid/buy"]);
    assert!(Ran::of(check.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR")).out.contains('\u{1b}'));
    assert!(!Ran::of(check.env("NO_COLOR", "1")).out.contains('\u{1b}'));
    for args in [&["list", "mcafee"][..], &["completions", "bash"], &["check", "qpass"]] {
        let mut child = folder.command(args).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        drop(child.stdout.take());
        assert!(child.wait().unwrap().success(), "{args:?}");
    }
    folder.run(&["completions", "zsh"]).exits(0).says("--update-baseline");
    folder.run(&["fuzz", "--help"]).exits(0).says("Examples:");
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
