import { errorMessage } from "../support/errors.js";
import { require } from "../support/require.js";

/** An unanchored regex in RE2 syntax. It runs in linear time: unprivileged programs choose the names that it meets. */
export function compileRegex(source: string): (value: string) => boolean {
  const { RE2JS } = require("re2js") as typeof import("re2js");
  try {
    const regex = RE2JS.compile(source);
    return (value) => regex.matcher(value).find();
  } catch (error) {
    const cause = errorMessage(error).replace("error parsing regexp: ", "").replace(/\s+/g, " ");
    const advice = /\(\?<?[=!]/.test(source)
      ? "RE2 cannot look ahead or behind, so name what to leave out in an exclude"
      : "put a backslash before a character meant literally";
    throw new SyntaxError(`is not a valid RE2 regex (${cause}); ${advice}`);
  }
}
