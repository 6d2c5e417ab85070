import fs from "node:fs";
import { onTestFinished, vi } from "vitest";

/** Runs `action` before each read on the event loop of a file whose path ends so. */
export function onReadsOf(suffix: string, action: () => void) {
  const { openSync, readSync } = fs;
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
  onTestFinished(() => void vi.restoreAllMocks());
}

/** Simulates a kernel file whose read fails, which no plain file can be made to do. */
export function failReadsOf(suffix: string, code: string) {
  onReadsOf(suffix, () => {
    throw Object.assign(new Error(code), { code });
  });
}
