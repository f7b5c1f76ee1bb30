# docs/installation.md has the run lines. Debian's Node only runs npm: the package brings the one that serves.
FROM debian:12-slim AS build
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc libc6-dev make npm
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build \
    && npm pack --ignore-scripts --pack-destination /tmp \
    && mkdir /opt/pcidio-opcua \
    && tar -xzf /tmp/pcidio-opcua-*.tgz -C /opt/pcidio-opcua --strip-components=1 \
    && npm prune --omit=dev --ignore-scripts \
    && mv node_modules /opt/pcidio-opcua/

FROM debian:12-slim
COPY --from=build /opt/pcidio-opcua /opt/pcidio-opcua
RUN ln -s /opt/pcidio-opcua/node_modules/node-linux-*/bin/node /usr/local/bin/node \
    && ln -s /opt/pcidio-opcua/bin/pcidio-opcua.js /usr/local/bin/pcidio-opcua \
    && useradd --uid 4840 --user-group --create-home --home-dir /var/lib/pcidio-opcua pcidio
USER 4840:4840
WORKDIR /var/lib/pcidio-opcua
VOLUME /var/lib/pcidio-opcua
EXPOSE 4840
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["node", "/opt/pcidio-opcua/deploy/health.js"]
ENTRYPOINT ["pcidio-opcua"]
CMD ["serve", "--config", "/etc/pcidio-opcua/config.yaml"]
