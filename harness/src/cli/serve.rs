//! `wireproof serve`, alone or around a command that is to be certified as a client.

use std::ffi::OsString;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::Args;

use super::contract::{ContractArgs, require_operations};
use super::endpoint::refuse_production;
use super::files::{Claim, Use};
use super::output::OutputArgs;
use super::{Exit, SECRETS, print_lines, signal};
use crate::mock::MockOptions;
use crate::results::{CaseResult, Subject, Verdict};
use crate::serve;
use crate::serve::{Destination, Journal, Server, Tls, TlsFiles};
use crate::spec::{Error, Spec, parse_duration, parse_url};
use crate::stand_in::{self, Setup};
use crate::target::{HttpOptions, HttpTarget};

const POLL: Duration = Duration::from_millis(25);

#[derive(Args)]
pub struct Serve {
    /// A built-in protocol, a spec directory with a model, or a WSDL's file or URL
    #[arg(required_unless_present = "profile")]
    protocol: Option<String>,
    /// Serve this profile's paths and fixtures
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:0", value_parser = parse_address)]
    listen: SocketAddr,
    /// Decides the keys and passwords that it invents [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Callers of the control service must send this, and may then be off loopback
    #[arg(long, value_name = "TOKEN", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    control_token: Option<String>,
    /// Drop a client that stalls for this long
    #[arg(long, default_value = "10s", value_parser = parse_duration)]
    timeout: Duration,
    /// Both of the next two
    #[arg(long, help_heading = "Ways to answer")]
    vary: bool,
    /// Refuse with any code that the guide permits, and some of what it leaves open; vary a contract's replies
    #[arg(long, help_heading = "Ways to answer")]
    vary_codes: bool,
    /// Write replies in any equivalent XML
    #[arg(long, help_heading = "Ways to answer")]
    vary_spelling: bool,
    /// Hold each response back for this long
    #[arg(long, value_name = "TIME", value_parser = parse_duration, help_heading = "Ways to answer")]
    delay: Option<Duration>,
    /// Answer this share of requests, such as 0.1 or 10%, with a system error or a declared fault
    #[arg(long, value_name = "SHARE", value_parser = parse_share, help_heading = "Ways to answer")]
    errors: Option<f64>,
    /// Post notifications here; repeat it for each further --client-cert
    #[arg(long, value_name = "URL", help_heading = "The merchant's servers")]
    notify: Vec<String>,
    /// How long a notification that was not acknowledged waits to go again
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = parse_duration, help_heading = "The merchant's servers")]
    retry: Duration,
    /// Fetch content from this server [default: a page that shows the request]
    #[arg(long, value_name = "URL", help_heading = "The merchant's servers")]
    content: Option<String>,
    #[command(flatten)]
    contract: ContractArgs,
    #[command(flatten)]
    tls: TlsArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Run this with WIREPROOF_URL set, and judge what it sends
    #[arg(last = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

#[derive(Args)]
#[command(next_help_heading = "TLS")]
struct TlsArgs {
    /// Serve HTTPS, with throwaway certificates unless --cert is given
    #[arg(long)]
    tls: bool,
    /// Where the throwaway ca.pem, client.pem and client.key are written
    #[arg(long, value_name = "DIR", default_value = ".wireproof/tls")]
    tls_dir: PathBuf,
    /// The server's own certificate chain
    #[arg(long, value_name = "FILE", requires_all = ["tls", "key"])]
    cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// Ask for client certificates, and trust those from this authority
    #[arg(long, value_name = "FILE", requires = "cert")]
    client_ca: Option<PathBuf>,
    /// Know a client by this certificate's subject and issuer; may be repeated [default: any trusted client]
    #[arg(long, value_name = "FILE", requires = "client_ca")]
    client_cert: Vec<PathBuf>,
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let mut addresses = std::net::ToSocketAddrs::to_socket_addrs(text).map_err(|cause| cause.to_string())?;
    addresses.next().ok_or_else(|| "the host has no address".into())
}

fn parse_share(text: &str) -> Result<f64, String> {
    let share =
        text.strip_suffix('%').map_or(text.parse(), |percent| percent.parse().map(|percent: f64| percent / 100.0));
    share
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| "a share is from 0 to 1, or from 0% to 100%".into())
}

impl TlsArgs {
    fn load(&self, listen: SocketAddr) -> Result<Option<Tls>, Error> {
        let files = match self.cert.clone().zip(self.key.clone()) {
            _ if !self.tls => return Ok(None),
            Some((cert, key)) => {
                TlsFiles { cert, key, client_ca: self.client_ca.clone(), clients: self.client_cert.clone() }
            }
            None => TlsFiles::throwaway(&self.tls_dir, &listen.ip().to_string())?,
        };
        Tls::load(&files).map(Some)
    }
}

impl Serve {
    fn destination(&self, spec: &Spec, url: &str) -> Result<Destination, Error> {
        let url = parse_url(url).map_err(Error::new)?;
        refuse_production(spec, &url)?;
        let options = HttpOptions {
            url: url.join("/").map_err(Error::new)?,
            timeout: self.timeout,
            headers: Vec::new(),
            tls: &spec.profile.tls,
            auth: None,
            token_command: None,
            secrets: &SECRETS,
        };
        Ok(Destination { target: HttpTarget::new(options)?, url })
    }

    fn server(&self) -> Result<Server, Error> {
        let mut spec = self.contract.load(self.protocol.as_slice(), self.profile.as_deref())?.remove(0);
        require_operations(&spec)?;
        self.control_token.iter().for_each(|token| SECRETS.add("WIREPROOF_CONTROL_TOKEN", token));
        spec.profile.control_token = self.control_token.clone().or(spec.profile.control_token.take());
        let spec = Arc::new(spec);
        let seed = self.seed.unwrap_or_else(|| fastrand::u64(..));
        let options = MockOptions {
            varies_codes: self.vary || self.vary_codes,
            varies_spelling: self.vary || self.vary_spelling,
            errors: self.errors.unwrap_or(0.0),
        };
        let setup = Setup { seed, options, reply_values: self.contract.reply_values(&spec)?, numbers_apart: true };
        Ok(Server {
            stand_in: stand_in::of(spec.clone(), setup)?,
            journal: Journal::new(self.output.verbose),
            tls: self.tls.load(self.listen)?,
            patience: self.timeout,
            delay: self.delay,
            notify: self.notify.iter().map(|url| self.destination(&spec, url)).collect::<Result<_, _>>()?,
            retry: self.retry,
            content: self.content.as_ref().map(|url| self.destination(&spec, url)).transpose()?,
        })
    }

    fn spawn(&self, url: &str) -> Result<Option<Child>, Error> {
        let Some((program, arguments)) = self.command.split_first() else { return Ok(None) };
        let child = Command::new(program).args(arguments).env("WIREPROOF_URL", url).spawn();
        child.map(Some).map_err(|cause| Error::new(format!("cannot run {}: {cause}", program.display())))
    }
}

pub(super) fn serve(args: &Serve) -> Result<Exit, Error> {
    let failed = |cause| Error::new(format!("cannot listen on {}: {cause}", args.listen));
    let listener = TcpListener::bind(args.listen).map_err(failed)?;
    let inputs = [("--profile", &args.profile), ("--cert", &args.tls.cert), ("--key", &args.tls.key)];
    let claims = inputs.into_iter().filter_map(|(flag, path)| Some(Claim::new(path.as_ref()?, flag, Use::Reads)));
    let mut output = args.output.begin("serve", args.seed.unwrap_or(0), claims.collect())?;
    let server = Arc::new(args.server()?);
    let url =
        format!("{}://{}", if server.tls.is_some() { "https" } else { "http" }, listener.local_addr().map_err(failed)?);
    let is_judging = !args.command.is_empty() || !args.output.reports.is_empty();
    // With nothing to write at the end, a signal may simply end the process.
    let interrupted = if is_judging { signal::watch()? } else { &AtomicBool::new(false) };
    let (runtime, started) = (serve::start(listener, &server).map_err(failed)?, Instant::now());
    print_lines([format!("listening on {url}")])?;
    let spec = server.stand_in.spec();
    if let Some(path) = server.stand_in.wsdl_path() {
        print_lines([format!("the WSDL is at {url}{path}?wsdl")])?;
    }
    if args.tls.tls && args.tls.cert.is_none() {
        print_lines([format!("ca.pem, client.pem and client.key are in {}", args.tls.tls_dir.display())])?;
    }
    let status = print_journal_until_done(&server, args.spawn(&url)?, interrupted)?;
    runtime.shutdown_background();
    spec.model_failure().cloned().map_or(Ok(()), Err)?;

    let mut report = server.journal.report(&*server.stand_in);
    report.elapsed = started.elapsed();
    if let Some(status) = status.filter(|status| !status.success()) {
        report.cases.push(CaseResult::new(
            format!("{}/client/command", spec.name()),
            Verdict::Fail,
            format!("the command ended with {status}"),
        ));
    } else if report.count(Verdict::Skip) == report.cases.len() {
        report.stopped = Some("no client sent anything".into());
    }
    report.about.subjects.push(Subject::new(spec, &url));
    output.report.absorb(report);
    output.conclude()
}

/// Prints the journal until the command ends, or until a signal comes.
fn print_journal_until_done(
    server: &Server,
    mut child: Option<Child>,
    interrupted: &AtomicBool,
) -> Result<Option<ExitStatus>, Error> {
    let lost = |cause| Error::new(format!("cannot wait for the command: {cause}"));
    loop {
        std::thread::sleep(POLL);
        let is_over = interrupted.load(Ordering::Relaxed) || server.stand_in.spec().model_failure().is_some();
        let status = match &mut child {
            Some(child) if is_over => Some(child.kill().and_then(|()| child.wait()).map_err(lost)?),
            Some(child) => child.try_wait().map_err(lost)?,
            None => None,
        };
        if status.is_some() {
            // A request that the command's end has cut off takes a moment to be noticed.
            std::thread::sleep(POLL);
        }
        print_lines(server.journal.take_lines())?;
        if is_over || status.is_some() {
            return Ok(status);
        }
    }
}
