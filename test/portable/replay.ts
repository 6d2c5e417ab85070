import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { COMMAND, launch, serve } from "../support/command.js";
import { type Files, fixture, tempFolder, writeFiles } from "../support/hosts.js";
import { Page } from "../support/page.js";

export const SYSTEMS = ["macos", "windows", "freebsd", "openbsd", "netbsd"] as const;

/** Every metric that the portable platform can give. */
export const EVERYTHING = ["--collector.connections", "--collector.processes", "--metrics.opt-in=*"];

/** Prints answers/TOOL.WORD if WORD is in the arguments, and otherwise answers/TOOL. TOOL-stderr goes to stderr. */
const tool = (lineEnd: string) => `#!/bin/sh
answer="$REPLAY/answers/\${0##*/}"
[ ! -e "$answer-stderr" ] || sed '' "$answer-stderr" >&2
for file in "$answer".*; do
  case "$*" in *"\${file#"$answer".}"*) answer=$file; break;; esac
done
exec sed 's/$/${lineEnd}/' "$answer"
`;

/**
 * The built command on a pretended system. Its PATH has that system's commands,
 * which print the answers of a fixture, and the few real ones that pipelines need.
 */
export function replay(system: (typeof SYSTEMS)[number], changes: Files = {}) {
  const root = tempFolder();
  const bin = tempFolder();
  cpSync(fixture(`portable/${system}`), root, { recursive: true });
  const change = (files: Files) => writeFiles(join(root, "answers"), files);
  change(changes);
  const readJson = (name: string) => JSON.parse(readFileSync(join(root, `${name}.json`), "utf8"));
  const changeJson = (name: string) => (fields: object) => {
    // In one step, because a hung statfs keeps reading it.
    writeFiles(root, { next: JSON.stringify({ ...readJson(name), ...fields }) });
    renameSync(join(root, "next"), join(root, `${name}.json`));
  };
  const changeOs = changeJson("os");

  for (const name of readdirSync(join(root, "answers"))) {
    const isPowerShell = name.startsWith("powershell.exe");
    const script = isPowerShell
      ? `#!/bin/sh\nexec "${process.execPath}" "${join(import.meta.dirname, "powershell.cjs")}"\n`
      : tool(system === "windows" ? "\\r" : "");
    writeFileSync(join(bin, /^\w+(?:\.exe)?/.exec(name)?.[0] as string), script, { mode: 0o755 });
  }
  const real = execFileSync("which", ["sed", "grep", "head"], { encoding: "utf8" }).trim().split("\n");
  for (const path of real) symlinkSync(path, join(bin, path.split("/").pop() as string));

  const command = [COMMAND[0], `--require=${join(import.meta.dirname, "pretend.cjs")}`, COMMAND[1]];
  const env = { PATH: bin, REPLAY: root, SystemDrive: "C:" };
  const run = (...args: string[]) => launch([...command, ...args, "--scrape.timeout=30s"], { env }).ended;
  const PATIENT = "--collector.filesystem.mount-timeout=20s";

  return {
    run,
    change,
    answer: (name: string) => readFileSync(join(root, "answers", name), "utf8"),
    changeOs,
    changeStatfs: changeJson("statfs"),
    /** Since the last call: the commands started, the queries put to PowerShell, or the exporter's own statfs calls. */
    take: (log: "commands" | "queries" | "statfs") => {
      const path = join(root, `${log}.log`);
      const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(0, -1) : [];
      rmSync(path, { force: true });
      return lines.sort();
    },
    /** Lets a hundredth more CPU time pass, in the same shares. Much more would be taken for a leap. */
    passCpuTime: () => {
      const { cpus } = readJson("os");
      for (const { times } of cpus) for (const mode in times) times[mode] += Math.round(times[mode] / 100);
      changeOs({ cpus });
    },
    install: (name: string, script: string) => writeFileSync(join(bin, name), script, { mode: 0o755 }),
    uninstall: (...names: string[]) => {
      for (const name of names) rmSync(join(bin, name), { force: true });
    },
    /** Whatever gives this answer waits for ever. */
    hang: (name: string) => {
      change({ [name]: null });
      execFileSync("mkfifo", [join(root, "answers", name)]);
    },
    print: async (...args: string[]) => {
      const { code, stdout, stderr } = await run("print", PATIENT, ...args);
      if (code !== 0) throw new Error(stderr);
      return new Page(stdout);
    },
    serve: (...args: string[]) => serve(args, { command, env }),
  };
}

export const only = (...collectors: string[]) => [
  "--collector.disable-defaults",
  ...collectors.map((name) => `--collector.${name}`),
];

export const space = (page: Page, mountPoint: string) =>
  page.by("system_filesystem_usage_bytes", "system_filesystem_state", { system_filesystem_mountpoint: mountPoint });
export const measured = (page: Page) =>
  page.labelValues("system_filesystem_usage_bytes", "system_filesystem_mountpoint");
/** The kind of error, by mount point. */
export const unavailable = (page: Page) =>
  Object.fromEntries(
    page
      .series("system_exporter_filesystem_unavailable")
      .map(({ labels }) => [labels.system_filesystem_mountpoint, labels.error_type]),
  );
