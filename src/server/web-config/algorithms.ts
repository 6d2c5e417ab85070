/** Go's names, which the file uses, and OpenSSL's. https://pkg.go.dev/crypto/tls#pkg-constants */

export const VERSIONS = { TLS12: "TLSv1.2", TLS13: "TLSv1.3" } as const;

export const CURVES = {
  X25519: "X25519",
  CurveP256: "P-256",
  CurveP384: "P-384",
  CurveP521: "P-521",
  X25519MLKEM768: "X25519MLKEM768",
} as const;

/** Best first. */
export const CIPHER_SUITES = {
  TLS_AES_128_GCM_SHA256: "TLS_AES_128_GCM_SHA256",
  TLS_AES_256_GCM_SHA384: "TLS_AES_256_GCM_SHA384",
  TLS_CHACHA20_POLY1305_SHA256: "TLS_CHACHA20_POLY1305_SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256: "ECDHE-ECDSA-AES128-GCM-SHA256",
  TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: "ECDHE-RSA-AES128-GCM-SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384: "ECDHE-ECDSA-AES256-GCM-SHA384",
  TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384: "ECDHE-RSA-AES256-GCM-SHA384",
  TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-ECDSA-CHACHA20-POLY1305",
  TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-RSA-CHACHA20-POLY1305",
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA: "ECDHE-ECDSA-AES128-SHA",
  TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA: "ECDHE-RSA-AES128-SHA",
  TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA: "ECDHE-ECDSA-AES256-SHA",
  TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA: "ECDHE-RSA-AES256-SHA",
  TLS_RSA_WITH_AES_128_GCM_SHA256: "AES128-GCM-SHA256",
  TLS_RSA_WITH_AES_256_GCM_SHA384: "AES256-GCM-SHA384",
  TLS_RSA_WITH_AES_128_CBC_SHA: "AES128-SHA",
  TLS_RSA_WITH_AES_256_CBC_SHA: "AES256-SHA",
} as const;

export type CipherSuite = keyof typeof CIPHER_SUITES;

export const namesOf = <Table extends object>(table: Table): (keyof Table & string)[] =>
  Object.keys(table) as (keyof Table & string)[];

export const isOfTls13 = (suite: CipherSuite): boolean => !suite.includes("_WITH_");

/** A suite of TLS 1.2 names the kind of the server's key. Those for ECDSA serve EdDSA too (RFC 8422). */
export const fitsKey = (suite: CipherSuite, keyType: string | undefined): boolean =>
  suite.includes(keyType?.startsWith("rsa") ? "_RSA_" : "_ECDSA_");

/** OpenSSL's cipher list. A list that names no suite of TLS 1.3 leaves that version all of its own. */
export function cipherList(named: readonly CipherSuite[]): string {
  const all = namesOf(CIPHER_SUITES);
  const suites = named.length > 0 ? named : all.filter((suite) => suite.startsWith("TLS_ECDHE_"));
  const implied = suites.some(isOfTls13) ? [] : all.filter(isOfTls13);
  return [...implied, ...suites].map((suite) => CIPHER_SUITES[suite]).join(":");
}
