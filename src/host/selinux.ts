import type { HostFiles } from "./files.js";

/**
 * To end the cause of a failure to read PID 1's files with, where SELinux may be the reason; else nothing. Its denials
 * look like any other, and may hide its own mode too, but a process can always read its own label.
 */
export async function selinuxHint(files: HostFiles): Promise<string> {
  // Neither file ends in a newline.
  const text = (path: string): Promise<string | undefined> => files.readIfPresent(path, String).catch(() => undefined);
  const mode = await text(files.sys("fs/selinux/enforce"));
  const confines =
    mode === undefined ? (await text(files.proc("self/attr/current")))?.includes(":container_t:") : mode === "1";
  return confines
    ? "; SELinux may deny it: give the container a type that may read the host (spc_t on Fedora's family), in a pod by securityContext.seLinuxOptions"
    : "";
}
