import { spawn } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** Mounts one empty `source` folder `count` times, each with a daemon of its own, which SIGSTOP makes hang. */
export async function mountFuse(folder, count) {
  mkdirSync(`${folder}/source`);
  const mounts = Array.from({ length: count }, (_, index) => {
    const path = `${folder}/m${index}`;
    mkdirSync(path);
    const daemon = spawn("bindfs", ["-f", `${folder}/source`, path], { stdio: "inherit" });
    return { path, daemon, label: `system_filesystem_mountpoint="${path}"` };
  });
  while (readFileSync("/proc/self/mountinfo", "utf8").split(` ${folder}/m`).length <= count) {
    if (mounts.some(({ daemon }) => daemon.exitCode !== null))
      throw new Error("bindfs cannot mount; this scenario needs /dev/fuse");
    await sleep(50);
  }
  return mounts;
}
