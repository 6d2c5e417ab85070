import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import type { Placed } from "../../options/fields.js";

/** Gives none after a fault. Blocks of other kinds are passed over, so one file can hold the key too. */
export function readCertificates({ text, place }: Placed): X509Certificate[] {
  const blocks = text.split(/(?=-----BEGIN CERTIFICATE-----)/).filter((block) => block.startsWith("-----BEGIN CERT"));
  if (blocks.length === 0) place.fault("it holds no certificate in PEM form");
  const certificates: X509Certificate[] = [];
  for (const block of blocks) {
    try {
      certificates.push(new X509Certificate(block));
    } catch {
      place.fault(`certificate ${certificates.length + 1} in it is damaged or cut short`);
      return [];
    }
  }
  return certificates;
}

export function readPrivateKey({ text, place }: Placed): KeyObject | undefined {
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: 4,ENCRYPTED/.test(text)) {
    place.fault("the key has a passphrase; remove it with openssl pkey");
    return undefined;
  }
  try {
    return createPrivateKey(text);
  } catch {
    place.fault(
      text.includes("PRIVATE KEY-----") ? "the key is damaged or cut short" : "it holds no private key in PEM form",
    );
    return undefined;
  }
}

/** OpenSSL's trust settings in DER: one trusted use, id-kp-clientAuth. */
const TRUSTED_FOR_CLIENTS = Buffer.from("300c300a06082b06010505070302", "hex");

/** Go trusts whatever is in the CA file. OpenSSL goes on looking for a root, unless a certificate is marked so. */
export function asTrustAnchor(certificate: X509Certificate): string {
  const body = Buffer.concat([certificate.raw, TRUSTED_FOR_CLIENTS])
    .toString("base64")
    .replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN TRUSTED CERTIFICATE-----\n${body}-----END TRUSTED CERTIFICATE-----\n`;
}
