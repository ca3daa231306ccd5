import { constants, publicEncrypt } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { createConnection } from 'mysql2/promise';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { CACHING_SHA2_PASSWORD, NATIVE_PASSWORD, scramble } from '../../src/protocol/authentication.js';
import { Capability, ColumnType, Command } from '../../src/protocol/constants.js';
import { decodeAuthSwitch, encodeTlsRequest } from '../../src/protocol/handshake.js';
import { type FloeServer, startServer } from '../../src/server/floe-server.js';
import { ROOT_USER } from '../../src/server/options.js';
import { PATIENCE } from '../nodes/fixture.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { selfSigned } from './certificate.js';
import { commandLine } from './command-line.js';
import { command, execution, frame, loginPacket, RawClient } from './raw-client.js';

const ROOT = { user: ROOT_USER, password: '123456' };
const identity = selfSigned();
let node: PlainServer;
let server: FloeServer;

beforeAll(async () => {
  node = await startPlainServer();
});
afterEach(() => server?.close());
afterAll(() => node?.stop());

async function serve(options = {}) {
  const base = { host: '127.0.0.1', port: 0, rootPassword: ROOT.password, nodes: [node.options], shardsPerNode: 1 };
  server = await startServer({ ...base, logger: pino({ level: 'silent' }), ...options });
}

async function connect(options = {}) {
  const client = await createConnection({ host: '127.0.0.1', port: server.port, ...ROOT, ...options });
  return client.on('error', () => {});
}

/** The number of the error that a login ends with, or 0. */
const loginError = (options = {}) =>
  connect(options).then(
    (client) => client.end().then(() => 0),
    (error) => error.errno,
  );
const raw = () => RawClient.logIn(server.port, ROOT);

async function greeted() {
  const client = await RawClient.open(server.port);
  return { client, nonce: (await client.greeting()).nonce };
}

describe('passwords', () => {
  test.each([NATIVE_PASSWORD, CACHING_SHA2_PASSWORD])('%s, from the command-line client', async (plugin) => {
    await serve();
    const run = (login) =>
      commandLine({ port: server.port, ...login }, [`--default-auth=${plugin}`, '-Ne', 'SELECT 7']);
    expect(await run(ROOT)).toMatch(/^7$/m);
    expect(await run({ ...ROOT, password: 'wrong' })).toMatch(/ERROR 1045.*'polardbx_root'@'127.0.0.1'.*password: YES/);
    expect(await run({ ...ROOT, user: 'nobody' })).toMatch(/ERROR 1045.*'nobody'@'127.0.0.1'.*password: YES/);
  });

  test('caching_sha2_password takes the fast way, or the password under RSA', async () => {
    await serve();
    const challenged = async () => {
      const { client, nonce } = await greeted();
      client.write(loginPacket(nonce, { ...ROOT, plugin: CACHING_SHA2_PASSWORD }));
      return { client, ...decodeAuthSwitch(await client.accepted()) };
    };
    const fast = await challenged();
    fast.client.write(scramble(CACHING_SHA2_PASSWORD, ROOT.password, fast.nonce));
    expect([await fast.client.accepted(), (await fast.client.accepted())[0]]).toEqual([Buffer.of(1, 3), 0]);

    const full = async (password) => {
      const { client, nonce } = await challenged();
      expect(await client.write(Buffer.alloc(32, 1)).accepted()).toEqual(Buffer.of(1, 4));
      const key = (await client.write(Buffer.of(2)).accepted()).subarray(1);
      const masked = Buffer.from(`${password}\0`).map((byte, index) => byte ^ nonce[index]);
      return client.write(publicEncrypt({ key, padding: constants.RSA_PKCS1_OAEP_PADDING }, masked)).accepted();
    };
    expect((await full(ROOT.password))[0]).toBe(0);
    await expect(full('wrong')).rejects.toMatchObject({ code: 1045 });
  });

  test('a client with another plugin is switched to the native one', async () => {
    await serve();
    const { client, nonce } = await greeted();
    client.write(loginPacket(nonce, { ...ROOT, plugin: 'client_ed25519' }));
    const challenge = decodeAuthSwitch(await client.accepted());
    expect(challenge.plugin).toBe(NATIVE_PASSWORD);
    expect((await client.write(scramble(NATIVE_PASSWORD, ROOT.password, challenge.nonce)).accepted())[0]).toBe(0);
  });

  test('no password, or an unknown database, is refused', async () => {
    await serve();
    expect([await loginError({ password: '' }), await loginError({ database: 'none' })]).toEqual([1045, 1049]);
  });
});

describe('TLS', () => {
  const ssl = { ca: identity.certificate };

  test('optional', async () => {
    await serve({ tls: { ...identity, required: false } });
    expect(await loginError()).toBe(0);
    const text = 'x'.repeat(2_000_000);
    const [rows] = await (await connect({ ssl })).query('SELECT ? AS text', [text]);
    expect(rows[0].text === text).toBe(true);
    const args = ['--ssl', `--default-auth=${CACHING_SHA2_PASSWORD}`, '-e', 'status'];
    expect(await commandLine({ port: server.port, ...ROOT }, args)).toMatch(/SSL:\s+Cipher in use is TLS/);
    expect(await commandLine({ port: server.port, ...ROOT, password: 'wrong' }, args)).toMatch(/ERROR 1045/);
  });

  test('required', async () => {
    await serve({ tls: { ...identity, required: true } });
    expect([await loginError(), await loginError({ ssl })]).toEqual([3159, 0]);
  });

  test('a login in clear behind the request for TLS is not taken for an encrypted one', async () => {
    await serve({ tls: { ...identity, required: true } });
    const { client, nonce } = await greeted();
    const request = encodeTlsRequest(Capability.PROTOCOL_41 | Capability.SSL, 45);
    client.socket.write(Buffer.concat([frame(request, 1), frame(loginPacket(nonce, ROOT), 2)]));
    expect(await client.read()).toBeUndefined();
  });

  test('the time limit covers an encrypted login too', async () => {
    await serve({ tls: { ...identity, required: true }, limits: { handshakeTimeoutMs: 1000 } });
    const { client } = await greeted();
    client.write(encodeTlsRequest(Capability.PROTOCOL_41 | Capability.SSL, 45));
    const secured = connectTls({ socket: client.socket, host: '127.0.0.1', ...ssl });
    expect(String((await once(secured, 'data'))[0])).toContain('no login within 1000 ms');
  });

  test('a key that does not fit the certificate stops the start', async () => {
    const tls = { certificate: identity.certificate, key: selfSigned().key, required: false };
    await expect(serve({ tls })).rejects.toThrow('The TLS certificate and key cannot be used');
  });
});

describe('limits', () => {
  test('connections', async () => {
    await serve({ limits: { maxConnections: 2 } });
    const [first] = [await connect(), await greeted()];
    await expect(connect()).rejects.toMatchObject({
      errno: 1040,
      message: expect.stringContaining('maxConnections is 2'),
    });
    await first.end();
    await expect.poll(loginError, PATIENCE).toBe(0);
  });

  test('handshake time', async () => {
    await serve({ limits: { handshakeTimeoutMs: 1000 } });
    const prompt = await raw();
    const { client } = await greeted();
    client.socket.write(Buffer.of(100, 0, 0, 1, 0));
    expect(await client.refusal()).toMatchObject({ code: 1159, message: expect.stringContaining('1000 ms') });
    expect(await client.read()).toBeUndefined();
    expect((await prompt.query('SELECT 1')).rows).toEqual([['1']]);
  });

  test('packet size, which is small before the login', async () => {
    await serve({ limits: { maxPacketBytes: 1_000_000 } });
    const { client } = await greeted();
    client.socket.write(Buffer.of(0, 0, 2, 1));
    client.sequence++;
    expect((await client.refusal()).code).toBe(1153);
    const query = async (bytes) => (await connect()).query(`SELECT 1${' '.repeat(bytes - 9)}`);
    expect((await query(1_000_000))[0]).toEqual([{ 1: 1 }]);
    for (const bytes of [1_000_001, 20_000_000]) await expect(query(bytes)).rejects.toMatchObject({ errno: 1153 });
  });

  test('prepared statements, by number and by text', async () => {
    await serve({ limits: { maxPreparedStatements: 2, maxPacketBytes: 100_000 } });
    const client = await raw();
    const long = `SELECT 1${' '.repeat(60_000)}`;
    const id = await client.prepare(long);
    await expect(client.prepare(long)).rejects.toThrow('cannot exceed 100000 bytes');
    await client.prepare('SELECT 2');
    await expect(client.prepare('SELECT 3')).rejects.toMatchObject({ code: 1461 });
    expect(await client.send(command(Command.STMT_CLOSE).uint32(id)).prepare(long)).toBeGreaterThan(id);
  });

  test('long data', async () => {
    await serve({ limits: { maxLongDataBytes: 1000 } });
    const client = await raw();
    const id = await client.prepare('SELECT CONCAT(LENGTH(?))');
    const run = (...sizes) => {
      for (const size of sizes) client.send(command(Command.STMT_SEND_LONG_DATA).uint32(id).uint16(0).zeros(size));
      return client.send(execution(id).uint8(0).uint8(1).uint16(ColumnType.BLOB)).result('binary');
    };
    await expect(run(500, 501)).rejects.toThrow('maxLongDataBytes (1000)');
    expect((await run(500, 500)).rows).toEqual([['1000']]);
  });

  test('failed logins block that user alone', async () => {
    await serve({ limits: { maxFailedLogins: 3 } });
    const guesses = await Promise.all(Array.from({ length: 6 }, () => loginError({ user: 'guessed' })));
    expect(guesses.sort()).toEqual([1045, 1045, 1045, 1129, 1129, 1129]);
    expect(await loginError()).toBe(0);
    for (let guess = 0; guess < 3; guess++) await loginError({ password: 'wrong' });
    await expect(connect()).rejects.toThrow(/blocked because of many failed logins; try again in \d+ s/);
  });

  test('a block ends with its window', async () => {
    await serve({ limits: { maxFailedLogins: 1, failedLoginWindowMs: 1500 } });
    expect([await loginError({ password: 'wrong' }), await loginError()]).toEqual([1045, 1129]);
    await expect.poll(loginError, PATIENCE).toBe(0);
  });
});

test('a malformed packet ends its own connection alone', async () => {
  await serve();
  const bystander = await raw();
  const faults = [
    [frame(Buffer.alloc(0)), 1, 1835],
    [frame(Buffer.of(Command.STMT_EXECUTE, 1)), 1, 1835],
    [frame(Buffer.of(Command.CHANGE_USER, 0, 200)), 1, 1835],
    [frame(Buffer.of(Command.PING), 5), 6, 1156],
  ];
  for (const [bytes, sequence, code] of faults) {
    const client = Object.assign(await raw(), { sequence });
    client.socket.write(bytes);
    expect([(await client.refusal()).code, await client.read()]).toEqual([code, undefined]);
  }
  const { client, nonce } = await greeted();
  expect((await client.write(loginPacket(nonce, ROOT).subarray(0, 20)).refusal()).code).toBe(1835);
  expect((await (await greeted()).client.write(Buffer.alloc(40)).refusal()).code).toBe(1043);
  expect((await bystander.query('SELECT 1')).rows).toEqual([['1']]);
});
