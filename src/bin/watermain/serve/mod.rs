//! `watermain serve`

mod archive;
mod assets;
mod connections;
mod openapi;
mod operator;
mod public;
mod query;
mod reply;
mod route;
mod token;

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::http::StatusCode;
use clap::Args;
use epanet2::internal::SiteFile;
use tokio::sync::Semaphore;

use self::archive::Archive;
use self::reply::Refusal;
use self::token::Token;
use crate::text::print;

/// The requests that are answered at once, each with its own connection to the database.
const WORKERS: usize = 4;
/// Beyond this many waiting requests the server says that it is busy, and does not fall behind.
const LONGEST_QUEUE: usize = 256;

#[derive(Args)]
#[command(
    after_help = "The operator's token is WATERMAIN_TOKEN. Without it one is made and printed."
)]
pub struct Serve {
    /// The site file
    site: PathBuf,
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The port to listen on; 0 takes any that is free
    #[arg(long, default_value_t = 8080)]
    port: u16,
}

/// What all requests share.
struct Server {
    archive: Archive,
    token: Token,
    queue: Arc<Semaphore>,
}

impl Serve {
    pub fn execute(&self) -> Result<()> {
        let archive = Archive::new(SiteFile::read(&self.site)?);
        let token = Token::from_environment()?;
        if archive.check()?.is_none() {
            tell!("No hours are stored yet. They will appear as `watermain online` runs.");
        }
        let address = SocketAddr::new(self.host, self.port);
        let listener = TcpListener::bind(address).with_context(|| {
            format!("cannot listen on {address} (choose another with --host or --port)")
        })?;
        listener.set_nonblocking(true)?;
        announce(listener.local_addr()?, &token)?;

        // Held here to the end: a PostgreSQL connection cannot be dropped within the runtime.
        let server =
            Arc::new(Server { archive, token, queue: Semaphore::new(LONGEST_QUEUE).into() });
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.enable_all().max_blocking_threads(WORKERS).build()?.block_on(async {
            let listener = tokio::net::TcpListener::from_std(listener)?;
            connections::accept(listener, router(&server)).await;
            Ok(())
        })
    }
}

fn router(server: &Arc<Server>) -> Router {
    let routes: Vec<_> = public::routes().into_iter().chain(operator::routes()).collect();
    let mut router = assets::router(openapi::document(&routes));
    for route in routes {
        router = route.add_to(router, server);
    }
    let unknown = "there is no such route; /api/v1/openapi.json lists them";
    let read_only = "the API is read-only";
    router.fallback(async move || Refusal::not_found(unknown)).method_not_allowed_fallback(
        async move || Refusal::new(StatusCode::METHOD_NOT_ALLOWED, read_only),
    )
}

fn announce(mut address: SocketAddr, token: &Token) -> Result<()> {
    if !address.ip().is_loopback() {
        tell!(
            "Other machines can reach this server, and it speaks plain HTTP. \
             Put a proxy with TLS before it, or the operator's token can be read on the way."
        );
    }
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    // A browser keeps what follows `#` to itself, so the token stays out of every log.
    let key = token.if_made_here().map_or(String::new(), |token| format!("#token={token}"));
    print(|out| {
        writeln!(out, "Public page:     http://{address}/")?;
        writeln!(out, "Operator's page: http://{address}/operator{key}")?;
        writeln!(out, "API:             http://{address}/api/v1/openapi.json")
    })
}
