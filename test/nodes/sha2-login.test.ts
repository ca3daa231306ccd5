import { constants, createHash, generateKeyPairSync, privateDecrypt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createSecureContext, TLSSocket } from 'node:tls';
import { expect, test } from 'vitest';
import { dial } from '../../src/nodes/dial.js';
import { Channel } from '../../src/protocol/channel.js';
import { Capability } from '../../src/protocol/constants.js';
import { decodeLogin, encodeAuthSwitch, encodeGreeting } from '../../src/protocol/handshake.js';
import { selfSigned } from '../wire/certificate.js';

// MariaDB 10.11 has no caching_sha2_password, so these play MySQL 8's side of it from a script.
const SHA2 = 'caching_sha2_password';
const PASSWORD = 'a password that is longer than a nonce';
const NONCE = Buffer.from('abcdefghijklmnopqrst');
const OK = Buffer.from('00000002000000', 'hex');
const CAPABILITIES = Capability.PROTOCOL_41 | Capability.SECURE_CONNECTION | Capability.PLUGIN_AUTH;

const sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();
const xor = (bytes, key) => Buffer.from(bytes.map((byte, index) => byte ^ key[index % key.length]));
const proofFor = (nonce) => xor(sha256(PASSWORD), sha256(sha256(sha256(PASSWORD)), nonce));

/** Resolves with what the script returns, once the login has succeeded. */
async function logInTo(script, { plugin = SHA2, capabilities = CAPABILITIES, tls } = {}) {
  const server = createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const node = { id: 'n', host: '127.0.0.1', port: server.address().port, user: 'floe', password: PASSWORD, tls };
  const dialling = dial(node, { timeoutMs: 20_000 });
  const channel = Channel.accept((await once(server, 'connection'))[0]);
  server.close();
  channel.send(
    encodeGreeting({ version: '8.0.36', connectionId: 7, nonce: NONCE, capabilities, collationId: 45, plugin }),
  );
  const playing = script(channel).then((result) => {
    channel.send(OK);
    return result;
  });
  const [login, played] = await Promise.allSettled([dialling, playing]);
  channel.destroy();
  if (login.status === 'rejected') throw login.reason;
  login.value.channel.destroy();
  return played.value;
}

test('fast authentication', async () => {
  const login = await logInTo(async (channel) => {
    const payload = await channel.read();
    channel.send(Buffer.of(1, 3));
    return decodeLogin(payload, CAPABILITIES);
  });
  expect(login).toMatchObject({ user: 'floe', plugin: SHA2, proof: proofFor(NONCE) });
});

test('full authentication with RSA, after a switch of plugins', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const nonce = Buffer.from('ABCDEFGHIJKLMNOPQRST');
  const script = async (channel) => {
    const ask = (payload) => {
      channel.send(payload);
      return channel.read();
    };
    await channel.read();
    const proof = await ask(encodeAuthSwitch(SHA2, nonce));
    const request = await ask(Buffer.of(1, 4));
    const encrypted = await ask(Buffer.from(`\x01${publicKey.export({ type: 'spki', format: 'pem' })}`));
    const opened = privateDecrypt({ key: privateKey, padding: constants.RSA_PKCS1_OAEP_PADDING }, encrypted);
    return [proof, request, xor(opened, nonce).toString()];
  };
  const seen = await logInTo(script, { plugin: 'mysql_native_password' });
  expect(seen).toEqual([proofFor(nonce), Buffer.of(2), `${PASSWORD}\0`]);
});

test('full authentication over TLS', async () => {
  const { certificate, key } = selfSigned();
  const secureContext = createSecureContext({ cert: certificate, key });
  const script = async (channel) => {
    await channel.read();
    channel.secure((socket) => new TLSSocket(socket, { isServer: true, secureContext }));
    await channel.read();
    channel.send(Buffer.of(1, 4));
    return String(await channel.read());
  };
  const options = { capabilities: CAPABILITIES | Capability.SSL, tls: { ca: certificate } };
  expect(await logInTo(script, options)).toBe(`${PASSWORD}\0`);
});

test('a node without TLS gets no login when TLS is wanted', async () => {
  await expect(logInTo((channel) => channel.read(), { tls: {} })).rejects.toThrow('it does not offer TLS');
});

test('a node that asks for the password in clear does not get it', async () => {
  const script = async (channel) => {
    await channel.read();
    channel.send(encodeAuthSwitch('mysql_clear_password', NONCE));
    await channel.read();
  };
  await expect(logInTo(script)).rejects.toThrow('its account uses mysql_clear_password');
});
