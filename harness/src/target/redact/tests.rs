//! What is hidden in a text, and what is left as it is.

use super::*;
use crate::xml::{Node, Spelling, TextForm};

fn hidden(secrets: &Secrets, text: &str) -> String {
    let mut text = text.to_owned();
    secrets.hide(&mut text);
    text
}

#[test]
fn a_credential_is_hidden_whole_in_part_and_in_any_spelling() {
    let secrets = Secrets::default();
    secrets.add("KEY", "open&sesame-0123456789");
    secrets.add("auth-header", "Basic dXNlcjpodW50ZXI=");
    secrets.add("PASS", "pass");
    secrets.add_urls_in("--url=http://qa:p%40ss%21w0rd%23@example.com/a");
    secrets.add_urls_in("http://example.com:8080/mail/someone@example.com");
    for (text, masked) in [
        ("<a>open&sesame-0123456789</a>", "<a>${KEY}</a>"),
        ("OPEN&amp;SESAME-0123456789!", "${KEY}!"),
        ("open%26sesame-0123456789", "${KEY}"),
        ("open\\u0026sesame-0123456789", "${KEY}"),
        ("open&sesam?e-0123456789", "${KEY:0:10}?${KEY:10:12}"),
        ("wrong secret hunter", "wrong secret ${auth_header}"),
        ("no p@ss!w0rd# here", "no ${WIREPROOF_USER} here"),
        ("Basic cWE6cEBzcyF3MHJkIw==", "Basic ${WIREPROOF_USER}=="),
        ("a pass", "a ${PASS}"),
        ("<p Type='x#PasswordDigest'>ab+/cd==</p>", "<p Type='x#PasswordDigest'>[digest]</p>"),
        ("an open sesame for someone@example.com", "an open sesame for someone@example.com"),
    ] {
        assert_eq!([hidden(&secrets, text), hidden(&secrets, masked)], [masked, masked]);
    }
}

#[test]
fn a_name_stays_whole_and_the_same_letters_are_hidden_as_a_value() {
    // `@` stands for the mask, where the text has the credential or its first eight letters.
    for (credential, kind, masked) in [
        ("pass", TextKind::Data, "<password passCode='@'>@</password><bypass/>"),
        ("pass", TextKind::Data, "&lt;a:passKey xmlns:a='urn:passes'&gt;@&lt;/a:passKey&gt;"),
        ("pass", TextKind::Data, "Unknown user <@>, or <x@x>; <@>1</@>"),
        ("pass", TextKind::Sentence, "changePassword crashes on login/password \"@\", and says x@x"),
        ("password", TextKind::Data, "<password>@</password> wrong: @, %3Cpassword%3E, ?password=@"),
        ("password", TextKind::Sentence, "sent login/password of \"@\" and password \"a\"; got bad @"),
        ("password123", TextKind::Data, "<oldPassword>@</oldPassword><password>@</password>"),
        ("password123", TextKind::Sentence, "changePassword without password gives \"@\""),
        ("administrator1", TextKind::Data, "<administratorId>@</administratorId>"),
        ("2001", TextKind::Data, "<a xmlns='http://www.w3.org/2001/XMLSchema'>@</a>"),
        ("k7Qm2xw9Lp4z", TextKind::Data, "<id_@ xmlns='urn:@'/>"),
        ("pass", TextKind::Name, "x-passed-by"),
    ] {
        let secrets = Secrets::default();
        secrets.add("X", credential);
        ["changePassword", "login"].into_iter().for_each(|name| secrets.add_public_name(name));
        let mut text = masked.replace('@', credential);
        secrets.hide_in(&mut text, kind);
        assert_eq!(text, masked.replace('@', "${X}"));
    }
}

#[test]
fn a_credential_that_is_cut_down_to_a_name_is_still_hidden() {
    let secrets = Secrets::default();
    secrets.add("X", "password123");
    for (text, masked) in [
        ("<password>password</password>", "<password>${X:0:8}</password>"),
        ("sent password \"password\"", "sent password \"${X:0:8}\""),
        ("got password<![CDATA[123]]>", "got ${X:0:8}<![CDATA[${X:8:3}]]>"),
    ] {
        assert_eq!(hidden(&secrets, text), masked);
    }
}

#[test]
fn every_one_of_thousands_of_tokens_is_hidden_and_other_numbers_are_not() {
    let kinds: [fn(u64) -> String; 4] = [
        |number| (1000 + number).to_string(),
        |number| (70_000_000_000_000 + number).to_string(),
        |number| fastrand::Rng::with_seed(number).u64(1 << 50..1 << 51).to_string(),
        |number| format!("eyJhbGciOiJIUzI1NiJ9.{:x}.node1.example.com", fastrand::Rng::with_seed(number).u64(..)),
    ];
    for token in kinds {
        let secrets = Secrets::default();
        let shown = |number| hidden(&secrets, &format!("<a>{}</a> at 20260131", token(number)));
        secrets.add("T", &token(0));
        for number in 1..5000 {
            secrets.add("T", &token(number));
            assert_eq!([shown(number), shown(number / 2)], ["<a>${T}</a> at 20260131"; 2], "{}", token(number));
        }
    }
}

#[test]
fn a_cookie_is_hidden_in_its_headers_and_a_session_s_wherever_it_is_echoed() {
    let (secrets, header) = (Secrets::default(), |name: &str, value: &str| (name.to_owned(), value.to_owned()));
    let mut headers = [
        header("Set-Cookie", "JSESSIONID=5F2A9C01; Path=/"),
        header("set-cookie2", "a=\"73102948571034958\"; Version=1, lang=en-GB"),
        header("cookie", "lang=en-GB; gone=; n=é"),
    ];
    secrets.add_cookies(&headers, b"");
    secrets.hide_headers(&mut headers);
    let shown = headers.map(|(_, value)| value.replace("${WIREPROOF_COOKIE}", "@"));
    assert_eq!(shown, ["JSESSIONID=@; Path=/", "a=\"@\"; Version=1, lang=@", "lang=@; gone=; n=@"]);
    let echo = hidden(&secrets, "5f2a9c01 73102948571034958 en-GB 73102948");
    assert_eq!(echo, "${WIREPROOF_COOKIE} ${WIREPROOF_COOKIE} en-GB 73102948");
}

#[test]
fn a_short_credential_is_hidden_in_every_way_that_we_write_xml() {
    let (secrets, password) = (Secrets::default(), "q<'z&\"é");
    secrets.add("KEY", password);
    for text in [TextForm::Escaped, TextForm::Cdata, TextForm::References, TextForm::Split] {
        for single_quotes in [false, true] {
            let spelling = Spelling { text, single_quotes, ..Spelling::default() };
            let message = Node::new("a").attribute("b", password).text(password).write(spelling);
            for written in [Node::new("a").text(&message).write(spelling), message] {
                let mut body = xml::to_utf16(&written);
                secrets.hide_body(&mut body);
                let masked = hidden(&secrets, &written);
                assert_eq!(xml::utf16_text(&body), Some(masked.clone()));
                assert!(masked.matches("${KEY").count() >= 2 && !masked.contains(['z', 'é']), "{masked}");
                assert!(xml::parse(&masked).is_ok(), "{masked}");
            }
        }
    }
}
