import { once } from 'node:events';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { SqlError } from '../../src/errors/sql-error.js';
import { ColumnCache } from '../../src/nodes/column-cache.js';
import { ReplyDecoder } from '../../src/nodes/reply-decoder.js';
import { CACHING_SHA2_PASSWORD, NATIVE_PASSWORD } from '../../src/protocol/authentication.js';
import { decodeColumnDefinition, encodeColumnDefinition } from '../../src/protocol/column-definition.js';
import { Capability, ColumnType, Command } from '../../src/protocol/constants.js';
import { readParameters } from '../../src/protocol/execute.js';
import * as handshake from '../../src/protocol/handshake.js';
import { PacketReader } from '../../src/protocol/packet-reader.js';
import { PayloadReader } from '../../src/protocol/payload-reader.js';
import { decodeError, decodeOk } from '../../src/protocol/replies.js';
import { cellToText, splitRow } from '../../src/protocol/row.js';
import { PATIENCE } from '../nodes/fixture.js';
import { startCluster } from '../support/cluster.js';
import { selfSigned } from './certificate.js';
import { Mutator } from './mutation.js';
import { command, execution, frame, loginPacket, RawClient } from './raw-client.js';

const SEED = Number(process.env.FLOE_FUZZ_SEED ?? 1);
/** For each of the two tests. Without it they run a fixed number of rounds. */
const SECONDS = Number(process.env.FLOE_FUZZ_SECONDS ?? 0);
const TIMEOUT_MS = (SECONDS + 120) * 1000;

const ACCOUNT = { user: 'fuzzed', password: 'secret1', database: 'fuzzed' };
const NONCE = Buffer.alloc(20, 'n');
const TYPES = Object.values(ColumnType);
const MODERN = Capability.DEPRECATE_EOF | Capability.SESSION_TRACK;
const STATEMENT = 'SELECT name, ? FROM items WHERE id = ?';

/** Each round has a seed of its own, which a failure names. */
async function fuzz(rounds, round) {
  const deadline = Date.now() + SECONDS * 1000;
  let done = 0;
  for (; SECONDS > 0 ? Date.now() < deadline : done < rounds; done++) {
    await round(new Mutator(SEED + done)).catch((cause) => {
      throw new Error(`Failed with FLOE_FUZZ_SEED=${SEED + done}`, { cause });
    });
  }
  if (SECONDS > 0) console.log(`${done} rounds, peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`);
}

function executePacket(random) {
  const packet = execution(1, random.below(2)).uint8(random.below(4)).uint8(1);
  packet.uint16(random.pick(TYPES)).uint16(random.pick([ColumnType.LONG, random.pick(TYPES)]));
  return packet.countedBytes(random.bytes(random.pick([0, 3, 4, 7, 8, 11, 12]))).countedBytes(random.bytes(7));
}

function commandPackets(random) {
  const text = (code, value) => command(code).text(value);
  return random.pick([
    () => [text(Command.QUERY, "SELECT name, 'a' FROM items WHERE id = 1; SELECT COUNT(*) FROM items")],
    () => [text(Command.QUERY, "LOAD DATA LOCAL INFILE 'f' INTO TABLE lines_in"), text(0x61, '\nb\n')],
    () => [text(Command.STMT_PREPARE, STATEMENT)],
    () => [executePacket(random)],
    () => [executePacket(random), executePacket(random)],
    () => [command(Command.STMT_SEND_LONG_DATA).uint32(1).uint16(random.below(3)).text('12'), executePacket(random)],
    () => [command(random.pick([Command.STMT_RESET, Command.STMT_FETCH, Command.STMT_CLOSE])).uint32(1)],
    () => [text(Command.INIT_DB, 'fuzzed'), text(Command.FIELD_LIST, 'items\0')],
    () => [text(Command.CHANGE_USER, `fuzzed\0\0fuzzed\0-\0${NATIVE_PASSWORD}\0`)],
    () => [command(random.below(0x22)).bytes(random.bytes(random.below(12)))],
  ])();
}

const OK = Buffer.from('00fc1027010200000003616263', 'hex');
const ERROR = Buffer.from('\xff\x28\x04#42000syntax', 'latin1');
const ROW = Buffer.from('00000161', 'hex');
const END = Buffer.from('fe000002000000', 'hex');
const names = { schema: 's', table: 't', originalTable: 't', name: 'c', originalName: 'c' };
const COLUMN = encodeColumnDefinition({ ...names, collationId: 45, length: 9, type: 253, flags: 0, decimals: 0 });
const GREETING = { version: '8.0', connectionId: 1, nonce: NONCE, capabilities: 0, collationId: 45, plugin: 'p' };

function decodeReplies(stream) {
  const decoder = new ReplyDecoder(new ColumnCache());
  const sink = { columns() {}, row() {}, end() {}, fail() {} };
  decoder.awaiting.push(sink, sink, { ...sink, prepared() {} });
  Object.assign(new PacketReader(decoder), { maxBytes: 1000 }).consume(stream, 0, stream.length);
}

function decodeParameters(bytes) {
  for (const { type, value } of readParameters(new PayloadReader(bytes, Math.min(5, bytes.length)), 2, {})) {
    if (value) cellToText(value, { type, flags: 0, decimals: 31, length: 0 }, 'binary');
  }
}

test('damaged packets decode, or fail with an SQL error', { timeout: TIMEOUT_MS }, async () => {
  const replies = Buffer.concat([Buffer.of(1), COLUMN, ROW, END, ERROR, OK, COLUMN].map((packet) => frame(packet)));
  const outcomes = new Set();
  await fuzz(20_000, async (random) => {
    const [sample, decode] = random.pick([
      [OK, decodeOk],
      [ERROR, decodeError],
      [COLUMN, decodeColumnDefinition],
      [ROW, (bytes) => splitRow(bytes, [random.pick(TYPES)], random.pick(['text', 'binary']))],
      [handshake.encodeGreeting(GREETING), handshake.decodeGreeting],
      [handshake.encodeAuthSwitch(NATIVE_PASSWORD, NONCE), handshake.decodeAuthSwitch],
      [loginPacket(NONCE, ACCOUNT), (bytes) => handshake.decodeLogin(bytes, random.below(2 ** 25))],
      [executePacket(random).written(), decodeParameters],
      [replies, decodeReplies],
    ]);
    try {
      decode(random.damage(sample));
      outcomes.add('decoded');
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      outcomes.add('refused');
    }
  });
  expect(outcomes).toEqual(new Set(['decoded', 'refused']));
});

async function damagedLogin(port, random) {
  const client = await RawClient.open(port);
  const plugin = random.pick([NATIVE_PASSWORD, CACHING_SHA2_PASSWORD]);
  const capabilities = random.pick([0, 0, Capability.SSL, Capability.PLUGIN_AUTH_LENENC_DATA]);
  const login = loginPacket((await client.greeting()).nonce, { ...ACCOUNT, plugin, capabilities });
  const packets = [random.pick([login, random.damage(login)]), random.bytes(32), Buffer.of(2), random.bytes(256)];
  return { client, frames: packets.map((packet, index) => frame(packet, 2 * index + 1)) };
}

async function damagedCommands(port, random) {
  const capabilities = Capability.MULTI_STATEMENTS | Capability.LOCAL_FILES | random.pick([0, MODERN]);
  const client = await RawClient.logIn(port, { ...ACCOUNT, capabilities });
  await client.prepare(STATEMENT);
  const packets = Array.from({ length: 1 + random.below(6) }, () => commandPackets(random)).flat();
  return {
    client,
    frames: packets.map((packet) => frame(random.pick([packet.written(), random.damage(packet.written())]))),
  };
}

test('damaged sessions end, and harm nobody else', { timeout: TIMEOUT_MS }, async () => {
  const faults = [];
  const cluster = await startCluster({
    nodes: 1,
    logger: pino({ level: 'error' }, { write: (line) => faults.push(line) }),
    tls: { ...selfSigned(), required: false },
    limits: { maxFailedLogins: Number.MAX_SAFE_INTEGER },
  });
  onTestFinished(() => cluster.stop());
  const bystander = await RawClient.logIn(cluster.port, cluster);
  for (const sql of [
    'CREATE DATABASE fuzzed',
    "SET PASSWORD FOR fuzzed@'%' = PASSWORD('secret1')",
    'USE fuzzed',
    'CREATE TABLE items (id INT PRIMARY KEY, name TEXT) DBPARTITION BY HASH(id)',
    "INSERT INTO items VALUES (1, 'one')",
    'CREATE TABLE lines_in (line BLOB)',
  ]) {
    await bystander.query(sql);
  }

  await fuzz(300, async (random) => {
    const { client, frames } = await (random.below(4) === 0 ? damagedLogin : damagedCommands)(cluster.port, random);
    // The empty packet ends a file, a login or the session, so Floe must hang up by itself if the framing is intact.
    const stream = Buffer.concat([...frames, ...frames.map(() => frame(Buffer.alloc(0))), frame(Buffer.alloc(0))]);
    const closed = once(client.socket.resume(), 'close', { signal: AbortSignal.timeout(PATIENCE.timeout) });
    if (random.below(5) === 0) client.socket.end(random.damage(stream));
    else client.socket.write(stream);
    await closed.catch((error) => expect(['ECONNRESET', 'EPIPE']).toContain(error.code));
    expect((await bystander.query('SELECT name FROM items WHERE id = 1')).rows).toEqual([['one']]);
    expect(faults).toEqual([]);
  });
  const statistics = async () => String(await bystander.send(command(Command.STATISTICS)).read());
  await expect.poll(statistics, PATIENCE).toContain('Threads: 1 ');
});
