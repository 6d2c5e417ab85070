import { errorType } from "../support/errors.js";

/** The ways in which the kernel says "this host, device or process has no such thing". */
const LACKING = new Set([
  "ENOENT",
  "ENOTDIR",
  "ESRCH",
  "ENODEV",
  "ENXIO",
  "ENODATA",
  "EINVAL",
  "ENOTSUP",
  "EOPNOTSUPP",
]);

export const isLacking = (error: unknown): boolean => LACKING.has(errorType(error));

/** Whether a file is missing or forbidden. Any other error, such as a lack of descriptors, may pass at any moment. */
export const isOutOfReach = (error: unknown): boolean =>
  isLacking(error) || ["EACCES", "EPERM"].includes(errorType(error));
