// Decrypts the passwords that `mvn --encrypt-password` writes.

import { createDecipheriv, createHash } from "node:crypto";
import { TransientUserError } from "@bk/diagnostics";
import type { MavenSettings, Setting } from "./settings.ts";

/** Text around the braces is a comment. */
const ENCRYPTED = /(?<!\\)\{([A-Za-z0-9+/]{32,}=*)\}/;
/** What the master password is encrypted with. */
const MASTER_KEY = "settings.security";
const SALT_LENGTH = 8;

/** Of a server or a proxy. */
export function passwordOf(entry: Setting, settings: MavenSettings): string {
  const written = entry.text("password");
  if (!ENCRYPTED.test(written)) return written;
  try {
    return decrypt(written, decrypt(settings.masterPassword(), MASTER_KEY));
  } catch {
    throw new TransientUserError(`cannot decrypt the password of \`${entry.text("id")}\` in Maven's settings`, {
      remedy: "check the master password in ~/.m2/settings-security.xml",
    });
  }
}

/** The bytes are a salt, the length of the padding, AES-128 in CBC mode, and the padding. */
function decrypt(text: string, password: string): string {
  const bytes = Buffer.from(ENCRYPTED.exec(text)?.[1] ?? "", "base64");
  const secret = createHash("sha256").update(password).update(bytes.subarray(0, SALT_LENGTH)).digest();
  const decipher = createDecipheriv("aes-128-cbc", secret.subarray(0, 16), secret.subarray(16));
  const encrypted = bytes.subarray(SALT_LENGTH + 1, bytes.length - bytes[SALT_LENGTH]);
  return Buffer.concat([decipher.update(encrypted), decipher.final()]).toString();
}
