# The daemon, as docs/service.md describes. From the top of a checkout:
#   docker build -f scripts/Dockerfile -t gitdelta .
FROM debian:bookworm-slim AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv
COPY . /src
RUN python3 -m venv /opt/gitdelta && /opt/gitdelta/bin/pip install --no-cache-dir /src

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates git libgomp1 python3 tini \
    && rm -rf /var/lib/apt/lists/*
# Open to all, so that the daemon can make its home there as any --user.
RUN useradd --uid 10001 --user-group gitdelta && install -d -m 1777 /var/lib/gitdelta
COPY --from=build /opt/gitdelta /opt/gitdelta
ENV PATH=/opt/gitdelta/bin:$PATH GITDELTA_HOME=/var/lib/gitdelta/home
USER 10001:10001
EXPOSE 7450
HEALTHCHECK CMD gitdelta daemon status --json | grep -q '"running": true'
# tini reaps the gits of a scan that was cancelled.
ENTRYPOINT ["tini", "-s", "--", "gitdelta", "daemon", "run"]
CMD ["--listen", "0.0.0.0:7450", "--token-file", "/run/secrets/token", \
     "--tls-cert", "/run/secrets/cert.pem", "--tls-key", "/run/secrets/key.pem"]
