import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMAND, eventually, launch, run } from "../support/command.js";
import { tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { freePort } from "../support/prometheus.js";
import { FIXTURE_HOST, get, TLS, webFolder } from "../web/support.js";

async function activate(options: string[], flags: string[] = []) {
  const started = launch(["systemd-socket-activate", ...options, ...COMMAND, "--web.systemd-socket", ...flags]);
  await eventually(() => expect(started.output.stderr).toContain("Listening on"));
  return started;
}

test.for(["http", "https"])(
  "serves %s on each socket that systemd passes in, and on no other",
  async (scheme, context) => {
    needs(context, "systemd-socket-activate", "openssl");
    const [port, unused, socketPath] = [await freePort(), await freePort(), join(tempFolder(), "socket")];
    const web = scheme === "https" ? [`--web.config.file=${webFolder({ tls_server_config: TLS }).file}`] : [];
    const { child, ended } = await activate(
      [`--listen=${socketPath}`, `--listen=127.0.0.1:${port}`],
      [...FIXTURE_HOST, ...web, `--web.listen-address=127.0.0.1:${unused}`],
    );
    // The request that starts the exporter is answered too.
    expect((await get(`${scheme}://localhost/metrics`, { socketPath })).body).toContain(
      "system_cpu_time_seconds_total",
    );
    expect((await get(`${scheme}://127.0.0.1:${port}/metrics`)).body).toContain("system_cpu_time_seconds_total");
    expect((await get(`${scheme}://127.0.0.1:${unused}/metrics`)).status).toBe("ECONNREFUSED");
    child.kill();
    expect(await ended).toMatchObject({ code: 0, stderr: expect.stringContaining(`${scheme}://127.0.0.1:${port}/`) });
  },
);

test("says what is wrong if there is no socket of its own to listen on", async (context) => {
  needs(context, "systemd-socket-activate");
  const failsWith = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(await run(["--web.systemd-socket"])).toMatchObject(failsWith("no socket was passed in"));
  const env = { LISTEN_FDS: "1", LISTEN_PID: "1" };
  expect(await run(["--web.systemd-socket"], { env })).toMatchObject(failsWith("another process"));

  const port = await freePort();
  const { output } = await activate(["--accept", `--listen=127.0.0.1:${port}`]);
  void get(`http://127.0.0.1:${port}/metrics`);
  await eventually(() => expect(output.stderr).toContain("needs ListenStream= and Accept=no"));
});
