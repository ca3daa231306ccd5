import { generateKeyPairSync } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as auth from '../../src/protocol/authentication.js';
import { fixedWidth } from '../../src/protocol/binary-value.js';
import { decodeColumnDefinition, encodeColumnDefinition } from '../../src/protocol/column-definition.js';
import { Capability, ColumnFlag, ColumnType } from '../../src/protocol/constants.js';
import { readParameters, writeParameters } from '../../src/protocol/execute.js';
import { decodeGreeting, decodeLogin, encodeGreeting, encodeLogin } from '../../src/protocol/handshake.js';
import { PayloadReader } from '../../src/protocol/payload-reader.js';
import { PayloadWriter } from '../../src/protocol/payload-writer.js';
import { decodeError, decodeOk, writeError, writeOk } from '../../src/protocol/replies.js';
import { cellFromText, cellToText, joinRow, splitRow } from '../../src/protocol/row.js';

fc.configureGlobal({ seed: 20_260_102, numRuns: 200 });

const bytes = (limits = { maxLength: 300, size: 'max' }) => fc.uint8Array(limits).map((array) => Buffer.from(array));
const exactly = (length) => bytes({ minLength: length, maxLength: length });
const text = bytes().map((buffer) => buffer.toString('latin1'));
const name = text.map((value) => value.replaceAll('\0', ''));
const uint = (bits) => fc.nat({ max: 2 ** bits - 1 });
const count = fc.oneof(fc.maxSafeNat(), fc.constantFrom(250, 251, 0xffff, 0x1_0000, 0xff_ffff, 0x100_0000, 2 ** 32));
const record = (fields) => fc.record(fields, { noNullPrototype: true });

const { TINY, SHORT, LONG, LONGLONG, FLOAT, DOUBLE, DATE, DATETIME, TIME, VAR_STRING, BLOB, NEWDECIMAL } = ColumnType;
const typedValue = fc
  .constantFrom(TINY, SHORT, LONG, LONGLONG, FLOAT, DOUBLE, VAR_STRING, BLOB, NEWDECIMAL)
  .chain((type) =>
    record({
      type: fc.constant(type),
      unsigned: fc.boolean(),
      value: fc.option(fixedWidth(type) ? exactly(fixedWidth(type)) : bytes()),
    }),
  );

function written(write, value) {
  const out = new PayloadWriter();
  write(out, value);
  return out.written();
}

function roundTrips(arbitrary, convert) {
  fc.assert(fc.property(arbitrary, (value) => void expect(convert(value)).toEqual(value)));
}

describe('what is written reads back', () => {
  test('lengths', () => {
    roundTrips(count, (value) => new PayloadReader(new PayloadWriter().count(value).written()).count());
  });

  test('OK and ERR packets', () => {
    const insertId = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });
    const ok = record({ affectedRows: count, insertId, status: uint(16), warnings: uint(16), info: text });
    roundTrips(ok, (value) => decodeOk(written(writeOk, value)));
    const error = record({ code: uint(16), sqlState: fc.stringMatching(/^[0-9A-Z]{5}$/), message: text });
    roundTrips(error, (value) => decodeError(written(writeError, value)));
  });

  test('column definitions', () => {
    const names = { schema: text, table: text, originalTable: text, name: text, originalName: text };
    const shape = { collationId: uint(16), length: uint(32), type: uint(8), flags: uint(16), decimals: uint(8) };
    roundTrips(record({ ...names, ...shape }), (value) => decodeColumnDefinition(encodeColumnDefinition(value)));
  });

  test('greetings and logins', () => {
    const shared = { collationId: uint(8), plugin: name };
    const greeting = { version: name, connectionId: uint(32), nonce: exactly(20), capabilities: uint(32) };
    roundTrips(record({ ...shared, ...greeting }), (value) => decodeGreeting(encodeGreeting(value)));
    const flags = Capability.CONNECT_WITH_DB | Capability.PLUGIN_AUTH | Capability.PLUGIN_AUTH_LENENC_DATA;
    const login = record({ ...shared, plugin: name.filter(Boolean), user: name, proof: bytes(), database: name });
    roundTrips(login, (value) => decodeLogin(encodeLogin(flags, value), flags));
  });

  test.each(['text', 'binary'])('%s rows', (format) => {
    roundTrips(fc.array(typedValue, { maxLength: 20 }), (columns) => {
      const types = columns.map(({ type }) => type);
      const cells = columns.map(({ value }) => value);
      const read = splitRow(joinRow(cells, types, format), types, format);
      return columns.map((column, index) => ({ ...column, value: read[index] }));
    });
  });

  test('parameters', () => {
    roundTrips(fc.array(typedValue, { maxLength: 20 }), (parameters) =>
      readParameters(new PayloadReader(written(writeParameters, parameters)), parameters.length, {}),
    );
  });

  test('binary values, by way of their text', () => {
    const shaped = (type, flags, decimals) => (value) => {
      const shape = { type, flags, decimals, length: 0 };
      return cellToText(cellFromText(value, shape, 'binary'), shape, 'binary');
    };
    const two = (max) => fc.nat({ max }).map((value) => String(value).padStart(2, '0'));
    const fraction = fc.nat({ max: 999_999 }).map((value) => String(value).padStart(6, '0'));
    const date = fc.tuple(two(99), two(99), two(12), two(31)).map(([c, y, m, d]) => `${c}${y}-${m}-${d}`);
    const clock = (hours) =>
      fc.tuple(two(hours), two(59), two(59), fraction).map(([h, m, s, f]) => `${h}:${m}:${s}.${f}`);
    roundTrips(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String), shaped(LONGLONG, 0, 0));
    roundTrips(uint(32).map(String), shaped(LONG, ColumnFlag.UNSIGNED, 0));
    roundTrips(date, shaped(DATE, 0, 0));
    roundTrips(
      fc.tuple(date, clock(23)).map((parts) => parts.join(' ')),
      shaped(DATETIME, 0, 6),
    );
    roundTrips(
      fc.tuple(fc.constantFrom('', '-'), clock(838)).map((parts) => parts.join('')),
      shaped(TIME, 0, 6),
    );
    const floats = fc.float({ noNaN: true, noDefaultInfinity: true }).filter((value) => value !== 0);
    roundTrips(floats, (value) => Math.fround(Number(shaped(FLOAT, 0, 31)(String(value)))));
  });
});

describe('passwords', () => {
  const passwords = fc.string({ unit: 'grapheme' });

  test("the stored form is MySQL's", () => {
    expect(auth.hashPassword('123456').native).toBe('6bb4837eb74329105ee4568dda7dc67ed2ca2ad9');
  });

  test.each([auth.NATIVE_PASSWORD, auth.CACHING_SHA2_PASSWORD])('%s accepts the right password alone', (plugin) => {
    fc.assert(
      fc.property(passwords, passwords, exactly(20), (right, other, nonce) => {
        const accepts = (given) =>
          auth.verifyScramble(plugin, auth.hashPassword(right), nonce, auth.scramble(plugin, given, nonce));
        expect([accepts(right), accepts(other)]).toEqual([true, other === right]);
      }),
    );
  });

  test('an account that lacks a SHA-256 digest is not one without a password', () => {
    const credentials = { ...auth.hashPassword('secret'), sha2: '' };
    const nonce = auth.createNonce();
    expect(auth.verifyScramble(auth.CACHING_SHA2_PASSWORD, credentials, nonce, Buffer.alloc(0))).toBe(false);
  });

  test('an encrypted password opens with its own nonce alone', () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const nonce = auth.createNonce();
    const password = 'pässword that is longer than the nonce';
    const encrypted = auth.encryptPassword(password, nonce, publicKey.export({ type: 'spki', format: 'pem' }));
    const opens = (key) =>
      auth.verifyPassword(auth.hashPassword(password), auth.decryptPassword(encrypted, key, privateKey));
    expect([opens(nonce), opens(auth.createNonce())]).toEqual([true, false]);
    expect(auth.decryptPassword(Buffer.from('noise'), nonce, privateKey)).toBeUndefined();
  });
});
