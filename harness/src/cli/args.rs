//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use globset::Glob;

use super::serve::Serve;
use crate::spec::parse_duration;

/// Certifies XML and SOAP partner APIs against machine-readable specs.
#[derive(Parser)]
#[command(name = "wireproof", version, after_help = "Exit codes: 0 conforms, 1 does not conform, 2 could not judge.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Certify an endpoint, or with no target the in-process reference
    #[command(after_help = "Examples:
  wireproof check
  wireproof check --profile wireproof.toml --report json=report.json
  wireproof check mcafee --url http://127.0.0.1:8080 --only 'mcafee/matrix/*'")]
    Check(Check),
    /// Judge saved messages; detects the protocol, the message and any envelope
    #[command(after_help = "Examples:
  wireproof validate order.xml reply.xml
  wireproof validate - < order.xml")]
    Validate(Validate),
    /// Serve a protocol's reference implementation
    #[command(after_help = "Example:
  wireproof serve mcafee --listen 127.0.0.1:8080")]
    Serve(Serve),
    /// Write a commented profile
    Init(Init),
    /// List the protocols, or one protocol's cases
    List { protocol: Option<String> },
    /// Explain a rule, a case or a response code
    #[command(after_help = "Examples:
  wireproof explain 5002
  wireproof explain mcafee/duplicate-partnerref
  wireproof explain mcafee/field/purchase/firstname/over-max")]
    Explain {
        id: String,
        /// Look in this protocol or spec directory only
        #[arg(long)]
        protocol: Option<String>,
    },
    /// Write a protocol's schemas or service descriptions
    Export {
        format: Format,
        protocol: String,
        /// The directory to write to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Xsd,
    Dtd,
    Wsdl,
}

#[derive(Args)]
pub struct Check {
    /// Built-in protocols or spec directories
    #[arg(value_name = "PROTOCOL")]
    pub protocols: Vec<String>,
    #[command(flatten)]
    pub target: TargetArgs,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Args)]
pub struct TargetArgs {
    /// The endpoint's profile, which also names the protocol
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// The endpoint's base URL; overrides the profile's
    #[arg(long)]
    pub url: Option<String>,
    /// How long one exchange may take [default: the profile's, or 10s]
    #[arg(long, value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// A header for every request, as 'Name: value'
    #[arg(short = 'H', long = "header", value_name = "HEADER", value_parser = parse_header)]
    pub headers: Vec<(String, String)>,
}

#[derive(Args)]
pub struct RunArgs {
    /// Decides every generated value but the identifiers [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Cases to run at once [default: 4 for an endpoint, one a core in process]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Run only the cases whose id matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub only: Vec<Glob>,
    /// Leave out the cases whose id matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    pub skip: Vec<Glob>,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Args)]
pub struct OutputArgs {
    /// Warnings fail too
    #[arg(long)]
    pub strict: bool,
    /// Write a report, as json=PATH; may be repeated
    #[arg(long = "report", value_name = "KIND=PATH", value_parser = parse_report)]
    pub reports: Vec<(ReportKind, PathBuf)>,
    /// Show every finding, not one for each rule
    #[arg(short, long)]
    pub verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ReportKind {
    Json,
}

#[derive(Args)]
pub struct Validate {
    /// Files to judge; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Judge by this protocol or spec directory only
    #[arg(long)]
    pub protocol: Option<String>,
    /// Take the protocol, and the settings that its messages depend on, from this profile
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// Warnings fail too
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Init {
    pub protocol: String,
    /// Take the products from this datapack
    #[arg(long, value_name = "FILE")]
    pub datapack: Option<PathBuf>,
    /// The file to write; it must not exist yet
    #[arg(long, value_name = "FILE", default_value = "wireproof.toml")]
    pub out: PathBuf,
}

fn parse_header(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once(':').ok_or("a header is written 'Name: value'")?;
    Ok((name.trim().to_lowercase(), value.trim().to_owned()))
}

fn parse_report(text: &str) -> Result<(ReportKind, PathBuf), String> {
    let (kind, path) =
        text.split_once('=').filter(|(_, path)| !path.is_empty()).ok_or("a report is written KIND=PATH")?;
    let kinds =
        ReportKind::value_variants().iter().filter_map(|kind| Some(kind.to_possible_value()?.get_name().to_owned()));
    Ok((
        ReportKind::from_str(kind, true).map_err(|_| crate::spec::unknown("kind of report", kind, kinds))?,
        path.into(),
    ))
}
