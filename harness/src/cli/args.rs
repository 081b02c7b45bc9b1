//! The command line's grammar.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::{check, fuzz, init, list, output, replay, sample, serve, tools, validate};

/// Certifies a SOAP service against its WSDL, and XML partner APIs against machine-readable specs.
#[derive(Parser)]
#[command(
    name = "wireproof",
    version,
    after_help = "Examples:
  wireproof check 'http://127.0.0.1:8080/orders?wsdl'
  wireproof init mcafee
  wireproof check --profile wireproof.toml --report html=report.html
  wireproof fuzz mcafee --profile wireproof.toml --time 60s

Exit codes: 0 conforms, 1 does not conform, 2 could not judge."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Certify an endpoint, or with no target the in-process reference
    #[command(after_help = "Examples:
  wireproof check
  wireproof check orders.wsdl --url http://127.0.0.1:8080 --set customerId=42
  wireproof check --profile wireproof.toml --smoke
  wireproof check --profile wireproof.toml --baseline known.toml --report junit=junit.xml
  wireproof check mcafee --url http://127.0.0.1:8080 --only 'mcafee/matrix/*'")]
    Check(check::Check),
    /// Send generated messages and sequences, and shrink what breaks
    #[command(after_help = "Examples:
  wireproof fuzz qpass --time 10s
  wireproof fuzz --profile wireproof.toml --cases 100000 --seed 7 --shard 2/4 --report json=2.json")]
    Fuzz(fuzz::Fuzz),
    /// Send saved findings again, and say whether each is fixed
    #[command(after_help = "Example:
  wireproof replay .wireproof/findings/*.json --profile wireproof.toml")]
    Replay(replay::Replay),
    /// Judge saved messages; detects the protocol, the message and any envelope
    #[command(after_help = "Examples:
  wireproof validate order.xml notifications/ traffic.har
  wireproof validate 'https://buy.example.com/?QVPID=tune&QQTY=2'
  wireproof validate - < order.xml")]
    Validate(validate::Validate),
    /// Serve a protocol's reference implementation or a contract's mock, and judge what clients send
    #[command(after_help = "Examples:
  wireproof serve orders.wsdl
  wireproof serve mcafee --listen 127.0.0.1:8080
  wireproof serve qpass --tls --notify http://127.0.0.1:9000/notifications
  wireproof serve activate-here --vary --report html=client.html -- npm test")]
    Serve(serve::Serve),
    /// Write a commented profile, and for a contract a spec to add rules to
    #[command(after_help = "Example:
  wireproof init activate-here --datapack products.csv")]
    Init(init::Init),
    /// Print a valid request, or write each operation's request and reply to a folder
    #[command(after_help = "Examples:
  wireproof sample orders.wsdl placeOrder
  wireproof sample orders.wsdl --out samples")]
    Sample(sample::Sample),
    /// List the protocols, or one protocol's cases
    #[command(after_help = "Example:
  wireproof list mcafee --only 'mcafee/field/purchase/*'")]
    List(list::List),
    /// Explain a rule, case, defect, response code, field, or any word of the output
    #[command(after_help = "Examples:
  wireproof explain 5002
  wireproof explain FIRSTNAME
  wireproof explain control request
  wireproof explain mcafee/duplicate-partnerref
  wireproof explain mcafee/field/purchase/firstname/over-max")]
    Explain {
        id: String,
        /// Look in this protocol, spec directory or WSDL only
        #[arg(long)]
        protocol: Option<String>,
        /// Look only in the protocol that this profile names
        #[arg(long, value_name = "FILE")]
        profile: Option<PathBuf>,
    },
    /// Write a protocol's schemas or service descriptions
    #[command(after_help = "Example:
  wireproof export wsdl qpass --out wsdl")]
    Export {
        format: tools::Format,
        protocol: String,
        /// The directory to write to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Merge saved JSON reports, and render them
    #[command(after_help = "Example:
  wireproof report shard-*.json --report html=report.html")]
    Report(output::Merge),
    /// Print the JSON Schema of a spec file, for an editor
    Schema,
    /// Print a shell's completion script
    #[command(after_help = "Example:
  source <(wireproof completions bash)")]
    Completions { shell: clap_complete::Shell },
}
