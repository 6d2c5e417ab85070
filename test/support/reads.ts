import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { onTestFinished, vi } from "vitest";

/** Runs `action` before each read, on the event loop or off it, of a file whose path ends so. */
export function onReadsOf(suffix: string, action: () => void) {
  const { openSync, read, readSync } = fs;
  const paths = new Map();
  vi.spyOn(fs, "openSync").mockImplementation((path, ...rest) => {
    const descriptor = openSync(path, ...rest);
    paths.set(descriptor, String(path));
    return descriptor;
  });
  vi.spyOn(fs, "readSync").mockImplementation((descriptor, ...rest) => {
    if (paths.get(descriptor)?.endsWith(suffix)) action();
    return readSync(descriptor, ...rest);
  });
  vi.spyOn(fs, "read").mockImplementation((descriptor, ...rest) => {
    if (paths.get(descriptor)?.endsWith(suffix)) action();
    return read(descriptor, ...rest);
  });
  onTestFinished(() => void vi.restoreAllMocks());
}

/** Simulates a kernel file whose read fails, which no plain file can be made to do. */
export function failReadsOf(suffix: string, code: string) {
  onReadsOf(suffix, () => {
    throw Object.assign(new Error(code), { code });
  });
}

/** Simulates kernel files whose read hangs, with FIFOs. Gives the function that ends the wait and removes them. */
export function hangReadsOf(...paths: string[]) {
  for (const path of paths) fs.rmSync(path, { force: true });
  execFileSync("mkfifo", paths);
  const release = () => {
    for (const path of paths.splice(0)) {
      const writer = fs.openSync(path, "r+");
      fs.rmSync(path);
      fs.closeSync(writer);
    }
  };
  onTestFinished(release);
  return release;
}
