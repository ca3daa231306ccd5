import {
  constants,
  createHash,
  type KeyObject,
  privateDecrypt,
  publicEncrypt,
  randomInt,
  timingSafeEqual,
} from 'node:crypto';

export const NATIVE_PASSWORD = 'mysql_native_password';
export const CACHING_SHA2_PASSWORD = 'caching_sha2_password';
export type AuthPlugin = typeof NATIVE_PASSWORD | typeof CACHING_SHA2_PASSWORD;

/** The one-byte messages of `caching_sha2_password`. */
export const Sha2Message = { REQUEST_PUBLIC_KEY: 2, FAST_AUTH_SUCCEEDED: 3, FULL_AUTH_NEEDED: 4 } as const;

export const NONCE_BYTES = 20;

/** What a server stores of a password, in hex. Both are empty for an account without one, and `sha2` alone may be. */
export interface Credentials {
  /** SHA-1 of SHA-1. */
  readonly native: string;
  /** SHA-256 of SHA-256. */
  readonly sha2: string;
}

export function isAuthPlugin(name: string): name is AuthPlugin {
  return name === NATIVE_PASSWORD || name === CACHING_SHA2_PASSWORD;
}

function digest(plugin: AuthPlugin, ...parts: readonly (Buffer | string)[]): Buffer {
  const hash = createHash(plugin === NATIVE_PASSWORD ? 'sha1' : 'sha256');
  for (const part of parts) hash.update(part);
  return hash.digest();
}

function xor(bytes: Buffer, key: Buffer): Buffer {
  return Buffer.from(bytes.map((byte, index) => byte ^ (key[index % key.length] as number)));
}

function mask(plugin: AuthPlugin, stored: Buffer, nonce: Buffer): Buffer {
  return plugin === NATIVE_PASSWORD ? digest(plugin, nonce, stored) : digest(plugin, stored, nonce);
}

export function hashPassword(password: string | Buffer): Credentials {
  const stored = (plugin: AuthPlugin): string =>
    password.length === 0 ? '' : digest(plugin, digest(plugin, password)).toString('hex');
  return { native: stored(NATIVE_PASSWORD), sha2: stored(CACHING_SHA2_PASSWORD) };
}

/** Printable ASCII, because some clients treat it as a string. */
export function createNonce(): Buffer {
  return Buffer.from(Array.from({ length: NONCE_BYTES }, () => randomInt(0x21, 0x7f)));
}

/** A client's proof that it knows the password. */
export function scramble(plugin: AuthPlugin, password: string, nonce: Buffer): Buffer {
  if (password === '') return Buffer.alloc(0);
  const hashed = digest(plugin, password);
  return xor(hashed, mask(plugin, digest(plugin, hashed), nonce));
}

/** MySQL's own client says "no password" with one zero byte. */
export function isEmptyProof(proof: Buffer): boolean {
  return proof.length === 0 || (proof.length === 1 && proof[0] === 0);
}

export function verifyScramble(plugin: AuthPlugin, credentials: Credentials, nonce: Buffer, proof: Buffer): boolean {
  const storedHex = plugin === NATIVE_PASSWORD ? credentials.native : credentials.sha2;
  if (credentials.native === '' && credentials.sha2 === '') return isEmptyProof(proof);
  const stored = Buffer.from(storedHex, 'hex');
  const key = mask(plugin, stored, nonce);
  if (proof.length !== key.length || stored.length !== key.length) return false;
  return timingSafeEqual(digest(plugin, xor(proof, key)), stored);
}

/** The password as full authentication sends it over a channel that others could read. */
export function encryptPassword(password: string, nonce: Buffer, publicKey: Buffer): Buffer {
  const key = { key: publicKey, padding: constants.RSA_PKCS1_OAEP_PADDING };
  return publicEncrypt(key, xor(Buffer.from(`${password}\0`), nonce));
}

/** Undefined if the bytes were not encrypted for this key. */
export function decryptPassword(encrypted: Buffer, nonce: Buffer, privateKey: KeyObject): Buffer | undefined {
  try {
    return xor(privateDecrypt({ key: privateKey, padding: constants.RSA_PKCS1_OAEP_PADDING }, encrypted), nonce);
  } catch {
    return undefined;
  }
}

/** Checks the password as full authentication sends it, with a zero byte at its end. */
export function verifyPassword(credentials: Credentials, terminated: Buffer): boolean {
  const given = Buffer.from(hashPassword(terminated.subarray(0, -1)).native, 'hex');
  const stored = Buffer.from(credentials.native, 'hex');
  return terminated.at(-1) === 0 && given.length === stored.length && timingSafeEqual(given, stored);
}
