// https://man7.org/linux/man-pages/man2/adjtimex.2.html
export interface ClockDiscipline {
  readonly isSynchronized: boolean;
  /** The STA_* bits. */
  readonly status: number;
  readonly offsetSeconds: number;
  readonly maxErrorSeconds: number;
  readonly estimatedErrorSeconds: number;
  /** By how much the clock is sped up: 1e-6 is one part in a million. */
  readonly frequencyOffset: number;
  readonly loopTimeConstant: number;
  readonly tickSeconds: number;
  readonly taiOffsetSeconds: number;
  readonly ppsFrequencyOffset: number;
  readonly ppsJitterSeconds: number;
  readonly ppsShift: number;
  readonly ppsStability: number;
  readonly ppsJitterExceeded: number;
  readonly ppsCalibrations: number;
  readonly ppsErrors: number;
  readonly ppsStabilityExceeded: number;
}

export const ADJTIMEX = "int adjtimex(void *timex)";
/** More than `struct timex` takes anywhere. Its first field, `modes`, stays 0: the call then only reads. */
export const TIMEX_BYTES = 256;

const TIME_ERROR = 5;
const STA_NANO = 0x2000;
/** Frequencies are in parts per million, with 16 bits of fraction. */
const SCALED_PPM = 2 ** 16 * 1e6;

/** `state` is what the call returned. Each field of `struct timex` that is read here starts at a multiple of a `long`. */
export function parseTimex(timex: Buffer, state: number, longBytes: number): ClockDiscipline {
  const int = (slot: number): number => timex.readInt32LE(slot * longBytes);
  const long = (slot: number): number => (longBytes === 8 ? Number(timex.readBigInt64LE(slot * 8)) : int(slot));
  const status = int(5);
  const perSecond = status & STA_NANO ? 1e9 : 1e6;
  return {
    isSynchronized: state !== TIME_ERROR,
    status,
    offsetSeconds: long(1) / perSecond,
    frequencyOffset: long(2) / SCALED_PPM,
    maxErrorSeconds: long(3) / 1e6,
    estimatedErrorSeconds: long(4) / 1e6,
    loopTimeConstant: long(6),
    tickSeconds: long(11) / 1e6,
    ppsFrequencyOffset: long(12) / SCALED_PPM,
    ppsJitterSeconds: long(13) / perSecond,
    ppsShift: int(14),
    ppsStability: long(15) / SCALED_PPM,
    ppsJitterExceeded: long(16),
    ppsCalibrations: long(17),
    ppsErrors: long(18),
    ppsStabilityExceeded: long(19),
    taiOffsetSeconds: int(20),
  };
}
