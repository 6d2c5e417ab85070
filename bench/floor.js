/** The floor of a scrape: opening, reading and closing the files that it reads, and nothing else. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readdirSync, readSync } from "node:fs";

/** Traces one scrape. */
export async function readBy(server) {
  const calls = "trace=read,pread64,getdents64";
  const strace = spawn("strace", ["-f", "-y", "-s0", "-e", calls, "-p", server.pid], { stdio: "pipe" });
  let trace = "";
  strace.stderr.on("data", (text) => {
    trace += text;
  });
  await once(strace.stderr, "data");
  await server.scrape();
  await Promise.all([once(strace, "close"), strace.kill()]);

  const pathsOf = (call) =>
    [...new Set([...trace.matchAll(new RegExp(`(?:${call})\\(\\d+<(/[^>]*)>`, "g"))].map(([, path]) => path))].map(
      (path) => path.replace(new RegExp(`^/proc/${server.pid}/(?=net/)`), "/proc/self/"),
    );
  const [files, folders] = [pathsOf("read|pread64"), pathsOf("getdents64")];
  if (files.length === 0) throw new Error(`strace saw no file being read:\n${trace.slice(0, 500)}`);
  return { files, folders };
}

/** Something that can be measured like a server. */
export function floorOf({ files, folders = [] }) {
  const buffer = Buffer.alloc(64 * 1024);
  let cpuMs = 0;
  function scrape() {
    const before = process.cpuUsage();
    for (const folder of folders) unlessGone(() => readdirSync(folder));
    for (const file of files) unlessGone(() => readWhole(file, buffer));
    const { user, system } = process.cpuUsage(before);
    cpuMs += (user + system) / 1000;
  }
  return { scrape, cpuMs: () => cpuMs, files: files.length };
}

function readWhole(path, buffer) {
  const descriptor = openSync(path, "r");
  try {
    while (readSync(descriptor, buffer, 0, buffer.length, null) > 0);
  } finally {
    closeSync(descriptor);
  }
}

/** Processes end, strace among them, and sysfs refuses the values that a device lacks. */
function unlessGone(read) {
  try {
    read();
  } catch (error) {
    if (!["ENOENT", "ESRCH", "EINVAL"].includes(error.code)) throw error;
  }
}
