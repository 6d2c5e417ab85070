// https://dbus.freedesktop.org/doc/dbus-specification.html
import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { DBusError, Message, type MessageBus, MessageFlag, sessionBus } from "@jellybrick/dbus-next";
import { MARGIN_MS } from "../../host/off-loop.js";
import type { Pass } from "../../host/pass.js";
import { errorMessage, errorType, ReadError } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";

export interface Call {
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly signature?: string;
  readonly body?: string[];
}

/** The system bus lets a connection wait for 128 answers, and systemd serves everyone from one thread. */
const MAX_IN_FLIGHT = 16;
const NO_SUCH_THING = /\.(?:Unknown(?:Property|Interface|Object)|InvalidArgs|NoSuchUnit|FileNotFound)$/;

/** A connection to systemd that is kept between scrapes, and made anew after any trouble. It keeps no process alive. */
export class SystemdBus {
  readonly #socket: string;
  readonly #isDirect: boolean;
  #connection: Connection | undefined;

  /** `isDirect` is for systemd's own socket, with no bus in between. */
  constructor(socket: string, isDirect: boolean) {
    this.#socket = socket;
    this.#isDirect = isDirect;
  }

  /** The first value of each answer; nothing where systemd has no such unit or property. */
  async callAll(pass: Pass, calls: readonly Call[]): Promise<unknown[]> {
    if (!this.#connection?.isOpen) this.#connection = new Connection(this.#socket, this.#isDirect);
    const connection = this.#connection;
    const answers: unknown[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      for (let at = next++; at < calls.length; at = next++) answers[at] = await connection.call(calls[at] as Call);
    };
    const working = Promise.all(Array.from({ length: MAX_IN_FLIGHT }, work));
    if ((await within(pass.deadline - MARGIN_MS - performance.now(), working)) !== LATE) return answers;
    // Calls that get no answer would otherwise pile up, here and in the bus.
    throw connection.end(new ReadError("timeout", `systemd does not answer on ${this.#socket}`));
  }

  close(): void {
    this.#connection?.end(new ReadError("ECONNRESET", "the exporter is closing"));
  }
}

class Connection {
  readonly #path: string;
  readonly #bus: MessageBus;
  readonly #waiting = new Set<(error: Error) => void>();
  #socket: Socket | undefined;
  #failure: ReadError | undefined;

  constructor(path: string, isDirect: boolean) {
    if (/[:;,]/.test(path)) throw new ReadError("EINVAL", `${path} cannot be a bus address: it has one of ":;,"`);
    this.#path = path;
    // Only this function of the library takes an address.
    this.#bus = sessionBus({ busAddress: `unix:path=${path}`, authMethods: ["EXTERNAL"] });
    (this.#bus as EventEmitter).on("error", (error: unknown) => {
      // Without a bus, no one knows the greeting that the library opens with.
      if (!(isDirect && error instanceof DBusError)) this.end(this.#explain(error));
    });
    // The library opens its socket a moment from now, and before it can have had an event.
    queueMicrotask(() => this.#watch());
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  call(call: Call): Promise<unknown> {
    if (this.#failure) return Promise.reject(this.#failure);
    const message = new Message({ destination: "org.freedesktop.systemd1", flags: MessageFlag.NO_AUTO_START, ...call });
    return new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      this.#bus
        .call(message)
        .then(
          (reply) => resolve(reply?.body[0]),
          (error: unknown) =>
            error instanceof DBusError && NO_SUCH_THING.test(error.type)
              ? resolve(undefined)
              : reject(this.#explain(error)),
        )
        .finally(() => this.#waiting.delete(reject));
    });
  }

  end(failure: ReadError): ReadError {
    this.#failure ??= failure;
    this.#socket?.destroy();
    for (const reject of this.#waiting) reject(this.#failure);
    this.#waiting.clear();
    return this.#failure;
  }

  /** The library neither tells when its socket closes nor catches what its parser throws, and it hides the socket. */
  #watch(): void {
    const socket = (this.#bus as unknown as { _connection: { stream?: Socket } })._connection.stream;
    if (!socket) return;
    this.#socket = socket;
    if (this.#failure) socket.destroy();
    socket.unref();
    socket.on("close", () => this.end(new ReadError("ECONNRESET", `${this.#path} closed the connection`)));
    const emit = socket.emit.bind(socket) as (...args: unknown[]) => boolean;
    socket.emit = (...args: unknown[]): boolean => {
      try {
        return emit(...args);
      } catch (error) {
        this.end(new ReadError("parse_error", `${this.#path} does not speak D-Bus: ${errorMessage(error)}`));
        return true;
      }
    };
  }

  #explain(error: unknown): ReadError {
    const isDenied = error instanceof DBusError && error.type.endsWith(".AccessDenied");
    const code = isDenied ? "EACCES" : /^E[A-Z]+$/.test(errorType(error)) ? errorType(error) : "bus_error";
    return new ReadError(code, `cannot ask systemd on ${this.#path}: ${errorMessage(error)}`);
  }
}
