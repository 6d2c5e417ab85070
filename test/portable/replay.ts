import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { COMMAND, launch, serve } from "../support/command.js";
import { type Files, fixture, tempFolder, writeFiles } from "../support/hosts.js";
import { Page } from "../support/page.js";

export const SYSTEMS = ["macos", "windows", "freebsd", "openbsd", "netbsd"] as const;

/** Every metric that the portable platform can give. */
export const EVERYTHING = ["--collector.connections", "--collector.processes", "--metrics.opt-in=*"];

/** Prints answers/TOOL.WORD if WORD is in the arguments, and otherwise answers/TOOL. */
const tool = (lineEnd: string) => `#!/bin/sh
answer="$REPLAY/answers/\${0##*/}"
for file in "$answer".*; do
  case "$*" in *"\${file#"$answer".}"*) answer=$file; break;; esac
done
exec sed 's/$/${lineEnd}/' "$answer"
`;

/**
 * The built command with the real systeminformation, on a pretended system. Its PATH has that system's commands,
 * which print the answers of a fixture, and the few real ones that pipelines need.
 */
export function replay(system: (typeof SYSTEMS)[number], changes: Files = {}) {
  const root = tempFolder();
  const bin = tempFolder();
  cpSync(fixture(`portable/${system}`), root, { recursive: true });
  const change = (files: Files) => writeFiles(join(root, "answers"), files);
  change(changes);
  const readOs = () => JSON.parse(readFileSync(join(root, "os.json"), "utf8"));
  const changeOs = (fields: object) => writeFiles(root, { "os.json": JSON.stringify({ ...readOs(), ...fields }) });

  for (const name of readdirSync(join(root, "answers"))) {
    const isPowerShell = name.startsWith("powershell.exe");
    const script = isPowerShell
      ? `#!/bin/sh\nexec "${process.execPath}" "${join(import.meta.dirname, "powershell.cjs")}"\n`
      : tool(system === "windows" ? "\\r" : "");
    writeFileSync(join(bin, isPowerShell ? "powershell.exe" : name.split(".")[0]), script, { mode: 0o755 });
  }
  const real = execFileSync("which", ["sed", "grep", "egrep", "tr", "head"], { encoding: "utf8" }).trim().split("\n");
  for (const path of real) symlinkSync(path, join(bin, path.split("/").pop() as string));

  const command = [COMMAND[0], `--require=${join(import.meta.dirname, "pretend.cjs")}`, COMMAND[1]];
  const env = { PATH: bin, REPLAY: root };
  const run = (...args: string[]) => launch([...command, ...args, "--scrape.timeout=30s"], { env }).ended;
  const PATIENT = "--collector.filesystem.mount-timeout=20s";

  return {
    run,
    change,
    answer: (name: string) => readFileSync(join(root, "answers", name), "utf8"),
    changeOs,
    /** Lets as much CPU time pass again, in the same shares. */
    doubleCpuTime: () => {
      const { cpus } = readOs();
      for (const { times } of cpus) for (const mode in times) times[mode] *= 2;
      changeOs({ cpus });
    },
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
