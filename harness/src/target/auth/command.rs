//! A token from `--token-command`.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::token::Token;
use crate::target::{NoResponse, SetUpError, interruption};
use crate::words::quote;
use crate::xml;

/// Long enough for a cloud's command-line tool to start and sign in.
const LONGEST_RUN: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(5);
const LONGEST_OUTPUT: u64 = 64 * 1024;

/// The command prints a bearer token, or a scheme and its token. What it prints there is never shown.
pub(super) fn run(line: &str) -> Result<Token, NoResponse> {
    let failed = |cause: String| {
        let mend = "run it by hand: it must print the token alone, on one line, and exit with 0";
        NoResponse::from(SetUpError::new(format!("--token-command {cause}"), mend))
    };
    let output = output_of(line).map_err(|cause| failed(format!("cannot be run: {cause}")))?.map_err(failed)?;

    let header = match Vec::from_iter(output.split_whitespace())[..] {
        [] => return Err(failed("printed nothing".into())),
        [token] if !token.starts_with(['{', '"']) => format!("Bearer {token}"),
        [scheme, token] if output.trim().lines().count() == 1 && scheme.chars().all(char::is_alphabetic) => {
            format!("{scheme} {token}")
        }
        _ => return Err(failed("printed more than a token".into())),
    };
    Ok(Token { header, renew_at: None })
}

/// What it printed, or else how it failed.
fn output_of(line: &str) -> std::io::Result<Result<String, String>> {
    // Files, as a pipe would stay open for as long as any process that the command leaves behind.
    let (mut out, mut err) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
    let mut command = Command::new(shell);
    let mut child =
        command.args([flag, line]).stdin(Stdio::null()).stdout(out.try_clone()?).stderr(err.try_clone()?).spawn()?;

    let started = Instant::now();
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if started.elapsed() < LONGEST_RUN && !interruption::is_due() => std::thread::sleep(POLL),
            None => {
                child.kill().and_then(|()| child.wait())?;
                let how = interruption::reason().map(|reason| format!("was {reason}"));
                return Ok(Err(how.unwrap_or_else(|| format!("did not end within {LONGEST_RUN:?}"))));
            }
        }
    };

    let text = |file: &mut std::fs::File| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.take(LONGEST_OUTPUT).read_to_end(&mut bytes))?;
        std::io::Result::Ok(
            xml::decode_text(&bytes, None).unwrap_or_else(|_| String::from_utf8_lossy(&bytes)).into_owned(),
        )
    };
    if status.success() {
        return text(&mut out).map(Ok);
    }
    let last_words = text(&mut err)?.trim().lines().last().map(|line| format!(": {}", quote(line)));
    Ok(Err(format!("ended with {status}{}", last_words.unwrap_or_default())))
}
