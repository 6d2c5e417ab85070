import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { eventually, launch } from "./command.js";
import { tempFolder } from "./hosts.js";
import { PYTHON } from "./programs.js";

/** Not by pgrep, which hangs while any process is stuck in `exec`. */
export function childrenOf(pid: number | undefined) {
  const isChild = (name: string) => {
    try {
      return readFileSync(`/proc/${name}/status`, "latin1").includes(`\nPPid:\t${pid}\n`);
    } catch {
      return false;
    }
  };
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name) && isChild(name))
    .map(Number);
}

export const descendantsOf = (pid: number): number[] =>
  childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);

/** A launcher such as nsenter forks; this is the process that it started. */
export function startedBy(launcher: { pid?: number }) {
  return eventually(() => childrenOf(launcher.pid)[0] ?? Promise.reject(new Error("not started yet")));
}

/** A host of the test's own: real mounts and processes in namespaces that end with the test. */
export async function sandbox(...more: string[]) {
  const folder = tempFolder();
  const { child } = launch([
    "unshare",
    "--mount",
    "--pid",
    "--kill-child",
    "--mount-proc",
    ...more,
    "sleep",
    "infinity",
  ]);
  const init = await startedBy(child);
  await eventually(
    () => readFileSync(`/proc/${init}/comm`, "utf8") === "sleep\n" || Promise.reject(new Error("not ready")),
  );
  const enter = ["nsenter", `--target=${init}`, "--mount", "--pid", ...more];
  const sh = (script: string) =>
    execFileSync(enter[0], [...enter.slice(1), "sh", "-ec", script], { cwd: "/", encoding: "utf8" });

  /** A FUSE mount that `hang` makes stop answering. */
  const fuse = (name: string, source = tempFolder()) =>
    mount(`${folder}/${name}`, (path) => ["bindfs", "-f", source, path]);
  /** The same, served by a script for fusepy, which gets the path and `args`. */
  const pythonFuse = (path: string, script: string, ...args: string[]) =>
    mount(path, () => [PYTHON, "-c", script, path, ...args]);

  async function mount(path: string, command: (path: string) => string[]) {
    mkdirSync(path);
    const daemon = await startedBy(launch([...enter, ...command(path)]).child);
    await eventually(
      () =>
        readFileSync(`/proc/${init}/mountinfo`, "utf8").includes(` ${path} `) ||
        Promise.reject(new Error("not mounted")),
    );
    const signal = (name: string) => () => void process.kill(daemon, name);
    return { path, hang: signal("SIGSTOP"), revive: signal("SIGCONT"), crash: signal("SIGKILL") };
  }
  return { folder, enter, sh, fuse, pythonFuse };
}
