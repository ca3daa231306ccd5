import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { readClusterRecord } from '../../src/local/cluster-record.js';
import { lockFolder } from '../../src/local/folder-lock.js';
import { startLocalCluster } from '../../src/local/local-cluster.js';
import { testFolder } from '../support/scratch.js';

const FORMAT_1 = '{ "format": 1, "flavor": "mariadb", "nodes": 3, "shardsPerNode": 4, "nodePassword": "p" }';

function folderWith(record: string): string {
  const folder = testFolder();
  writeFileSync(join(folder, 'cluster.json'), record);
  return folder;
}

const start = (dataDir: string, more = {}) =>
  startLocalCluster({ dataDir, logger: pino({ level: 'silent' }), ...more });

test('a folder has one holder at a time', async () => {
  const folder = testFolder();
  const release = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow(`in use by another Floe (process ${process.pid})`);
  release();
  await expect(lockFolder(folder)).resolves.toBeTypeOf('function');
});

test('the claim of a dead process is void, even if its id now belongs to another', async () => {
  const folder = testFolder();
  mkdirSync(join(folder, 'lock'));
  writeFileSync(join(folder, 'lock', `${process.ppid}_1-earlier`), '');
  await expect(lockFolder(folder)).resolves.toBeTypeOf('function');
});

test('format 1 opens', () => {
  expect(readClusterRecord(folderWith(FORMAT_1))).toEqual({
    flavor: 'mariadb',
    nodes: 3,
    shardsPerNode: 4,
    nodePassword: 'p',
  });
});

test.each([
  ['{ "format": 2 }', {}, 'written by a newer Floe'],
  ['{ "format', {}, 'is damaged'],
  [FORMAT_1, { nodes: 2 }, 'was created with 3 data node(s)'],
])('a folder with %s and the options %j is refused, and left unlocked', async (record, options, message) => {
  const folder = folderWith(record);
  await expect(start(folder, options)).rejects.toThrow(message);
  await expect(lockFolder(folder)).resolves.toBeTypeOf('function');
});

test('a file is no data folder', async () => {
  await expect(start(join(folderWith(''), 'cluster.json'))).rejects.toThrow('it is a file');
});
