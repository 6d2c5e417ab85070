# Any image with Node.js, npm, ldd, /bin/sh and stat: network and FUSE mounts are sized by the last two.
ARG BASE=node:26-slim

FROM ${BASE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund
# .dockerignore lists what this copies.
COPY . .
# The files come with the modes of the checkout, which may be its owner's alone.
RUN npm run build \
 && npm prune --omit=dev --include=optional --ignore-scripts --no-audit --no-fund \
 && mkdir /image \
 && mv LICENSE package.json dist node_modules /image/ \
 && find /image -type f \( -name '*.ts' -o -name '*.[cm]ts' -o -name '*.map' -o -name '*.md' \) \
      ! -iname '*licen[cs]e*' ! -iname 'notice*' -delete \
 && rm -rf /image/node_modules/*/test /image/node_modules/@*/*/test \
 && chmod -R a+rX /image
# More files and folders of the base to keep, such as the programs of a sidecar.
ARG KEEP=
RUN sh .ci/gather-root /root-of-image ${KEEP}

FROM scratch
COPY --from=build /root-of-image /
ENV PATH=/usr/local/bin:/usr/bin:/bin
LABEL org.opencontainers.image.title="system-exporter" \
      org.opencontainers.image.description="Prometheus exporter for host metrics, named by the OpenTelemetry conventions" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /image /app
# "[]" is the empty host, as in ":9464": every address, of IPv6 too where the kernel has it. "::" would fail without
# IPv6, a flag in CMD would be lost to the user's arguments, and one in ENTRYPOINT could not be replaced.
ENV OTEL_EXPORTER_PROMETHEUS_HOST="[]"
USER 65534:65534
# A Node.js that needs more of its base than its libraries fails here, and not on the nodes. Name that in KEEP.
RUN ["node", "/app/dist/cli/main.js", "--version"]
EXPOSE 9464
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
