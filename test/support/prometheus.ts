import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { eventually, launch } from "./command.js";
import { tempFolder } from "./hosts.js";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A real Prometheus on loopback that scrapes every second. `config` is the rest of its configuration. */
export async function startPrometheus(
  config: object,
  program: "prometheus" | "prometheus2" = "prometheus",
  { data = tempFolder(), flags = [] as string[] } = {},
) {
  const global = { scrape_interval: "1s", evaluation_interval: "1s" };
  const folder = tempFolder({ "prometheus.yml": JSON.stringify({ global, ...config }) });
  const address = `127.0.0.1:${await freePort()}`;
  const { child, ended } = launch([
    program,
    `--config.file=${join(folder, "prometheus.yml")}`,
    `--storage.tsdb.path=${data}`,
    // By default it finds its targets only after 5 s.
    "--scrape.discovery-reload-interval=100ms",
    ...flags,
    `--web.listen-address=${address}`,
  ]);
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });

  async function api(path: string, parameters: Record<string, string> = {}) {
    const answer = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
    if (answer.status !== "success") throw new Error(`${JSON.stringify(parameters)}: ${answer.error}`);
    return answer.data;
  }
  async function query(promql: string): Promise<{ labels: Record<string, string>; value: number }[]> {
    return (await api("query", { query: promql })).result.map(({ metric, value }) => ({
      labels: metric,
      value: Number(value[1]),
    }));
  }
  await eventually(() => query("up"));
  return { api, query };
}
