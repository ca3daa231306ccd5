import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Capability, Command } from '../../src/protocol/constants.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { command, loginPacket, RawClient } from './raw-client.js';

let cluster: Cluster;
let plain: PlainServer;

beforeAll(async () => {
  [cluster, plain] = await Promise.all([startCluster({ nodes: 1 }), startPlainServer()]);
  for (const server of [cluster, plain]) await (await server.connect()).query('CREATE DATABASE shop');
});
afterAll(() => Promise.all([cluster?.stop(), plain?.stop()]));

const STATEMENTS = [
  'USE shop',
  'CREATE TABLE t (id INT PRIMARY KEY)',
  'INSERT INTO t VALUES (1), (2)',
  'SET NAMES latin1',
  'SET NAMES gbk COLLATE gbk_bin',
  'SET CHARACTER SET utf8mb4',
  'SET autocommit = 1, @a = 1',
  "SET time_zone = '+1:00'",
  'SET time_zone = DEFAULT',
  'SET character_set_results = NULL',
  'SET collation_connection = latin1_bin',
  'SET character_set_connection = binary',
  'SET auto_increment_increment = 3',
  "SET session_track_system_variables = CONCAT(@@global.session_track_system_variables, ',tx_isolation')",
  'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  "SET session_track_system_variables = '*'",
  'SET foreign_key_checks = 0, auto_increment_increment = 2',
  "SET session_track_system_variables = ''",
  'SET NAMES utf8mb4',
  'SET session_track_schema = 0',
  'USE shop',
  'SET session_track_schema = DEFAULT',
  'DROP DATABASE shop',
];

test.each([Capability.SESSION_TRACK, 0])("login and init-db answer with a server's bytes (flag %i)", async (flag) => {
  const packetsOf = async (server) => {
    const client = await RawClient.open(server.port);
    client.write(loginPacket((await client.greeting()).nonce, { ...server, database: 'shop', capabilities: flag }));
    return [await client.read(), await client.send(command(Command.INIT_DB).text('shop')).read()];
  };
  expect(await packetsOf(cluster)).toEqual(await packetsOf(plain));
});

test("mysql2 hears of a server's changes and reads a server's info", async () => {
  const reportsOf = async (client: Connection) => {
    const reports = [];
    for (const sql of STATEMENTS) {
      const [{ info, stateChanges }] = await client.query(sql);
      reports.push({ sql, info, stateChanges });
    }
    return reports;
  };
  const expected = await reportsOf(await plain.connect());
  expect(expected[3].stateChanges.systemVariables.character_set_client).toBe('latin1');
  expect(await reportsOf(await cluster.connect())).toEqual(expected);
});
