import { open } from "../../host/any-path.js";
import { errorType } from "../../support/errors.js";

const MAX_BYTES = 2 ** 20;

const UNREADABLE: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "permission to read it is denied",
};

/** A file's bytes, or why it has none. The reason leaves out the path, which may be a key pasted in its place. */
export type Source = Buffer | string;

/** What one loading has read, by path. */
export type Sources = Map<string, Source>;

export async function readSource(path: string): Promise<Source> {
  try {
    const file = await open(path);
    try {
      const status = await file.stat();
      if (!status.isFile()) return status.isDirectory() ? "it is a folder, not a file" : "it is not a regular file";
      if (status.size > MAX_BYTES) return "the file is larger than 1 MiB";
      const buffer = Buffer.alloc(status.size);
      const { bytesRead } = await file.read(buffer, 0, status.size, 0);
      return buffer.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  } catch (error) {
    return UNREADABLE[errorType(error)] ?? `it cannot be read (${errorType(error)})`;
  }
}

/**
 * Compares bytes, since a new hash has the size of the old one and can have its time stamp.
 * One file at a time, so that a dead mount costs one thread of the pool.
 */
export async function haveChanged(sources: Sources): Promise<boolean> {
  for (const [path, before] of sources) {
    const now = await readSource(path);
    if (typeof now === "string" || typeof before === "string" ? now !== before : !now.equals(before)) return true;
  }
  return false;
}
