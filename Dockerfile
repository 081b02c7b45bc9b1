FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /installed

FROM debian:bookworm-slim
# The authorities are for HTTPS, and curl and openssl for the scripts that a finding comes with.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl openssl \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /installed/bin/wireproof /usr/local/bin/wireproof
ENTRYPOINT ["wireproof"]
