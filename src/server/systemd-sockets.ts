// https://www.freedesktop.org/software/systemd/man/latest/sd_listen_fds.html

const FIRST_DESCRIPTOR = 3;

/** A socket that is open already. */
export interface Inherited {
  readonly fd: number;
}

/** The sockets that systemd has passed to this process. Throws a one-line error if there are none. */
export function systemdSockets({ LISTEN_PID, LISTEN_FDS = "" }: NodeJS.ProcessEnv): Inherited[] {
  if (!/^[1-9]\d{0,3}$/.test(LISTEN_FDS))
    throw new Error("--web.systemd-socket: no socket was passed in; start the service by its .socket unit");
  if (LISTEN_PID !== String(process.pid))
    throw new Error("--web.systemd-socket: the sockets were passed to another process; let a wrapper script use exec");
  return Array.from({ length: Number(LISTEN_FDS) }, (_, index) => ({ fd: FIRST_DESCRIPTOR + index }));
}
