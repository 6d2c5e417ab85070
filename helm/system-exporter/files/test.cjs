// The program of `helm test`, run by `node --eval`. It has no credentials, so it goes as far as it can without them.
const url = new URL(process.argv[1]);

function end(fault) {
  console.log(`${url}: ${fault ?? "ok"}`);
  process.exit(fault ? 1 : 0);
}

function faultOf(status, page) {
  if (status !== 200) return `status ${status}`;
  if (url.pathname === "/-/ready") return undefined;
  if (!/^system_exporter_build_info/m.test(page)) return "this is not system-exporter's page";
  return page.match(/^system_exporter_collector_success\{.*\} 0$/gm)?.join("\n");
}

function ask() {
  if (url.protocol === "tcp:") return require("node:net").connect(url.port, url.hostname, end);
  // Like the kubelet's probes, this sends nothing secret and does not verify the certificate.
  return require(`node:${url.protocol.slice(0, -1)}`).get(url, { rejectUnauthorized: false }, async (response) =>
    end(faultOf(response.statusCode, await require("node:stream/consumers").text(response))),
  );
}

setTimeout(end, 30_000, "no answer in 30 seconds");
ask().on("error", (error) => end(error.message || error.code));
