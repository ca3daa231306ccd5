import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { EventType } from '../../src/binlog/codec/event.js';
import { decodeRows, joinImages, type Rows, splitImages } from '../../src/binlog/codec/rows-event.js';
import { decodeTableMap, encodeTableMap, type TableMap } from '../../src/binlog/codec/table-map.js';
import { EventStream } from '../../src/binlog/source/event-stream.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { EVERY_TYPE_COLUMNS, EVERY_TYPE_NAMES, everyTypeRows } from './every-type.js';

let server: PlainServer;
let mapBody: Buffer;
let map: TableMap;
const events: Rows[] = [];

beforeAll(async () => {
  server = await startPlainServer();
  const sql = await server.connect();
  await sql.query('CREATE DATABASE d');
  await sql.query(`CREATE TABLE d.t (id INT, ${EVERY_TYPE_COLUMNS}, squeezed VARCHAR(300) COMPRESSED DEFAULT 'abc',
    pressed BLOB COMPRESSED DEFAULT 'def', address INET6 DEFAULT '::1', tail VARCHAR(9) CHARACTER SET koi8r DEFAULT 'end',
    PRIMARY KEY (id, tail(2)))`);
  const [[{ File: file, Position: offset }]] = await sql.query<never[]>('SHOW MASTER STATUS');
  await sql.query('BEGIN');
  await sql.query(`INSERT INTO d.t ${everyTypeRows(1)}`);
  await sql.query('UPDATE d.t SET id = id + 10');
  await sql.query('COMMIT');
  await new Promise<void>((resolve, reject) => {
    const opening = EventStream.open(
      server.options,
      99,
      { file, offset },
      {
        event({ header: { type }, body, dialect }) {
          if (type === EventType.TABLE_MAP) {
            mapBody = Buffer.from(body);
            map = decodeTableMap(mapBody, dialect);
          }
          if (type === EventType.WRITE_ROWS_V1 || type === EventType.UPDATE_ROWS_V1) {
            events.push(decodeRows(type, Buffer.from(body)));
          }
          if (type === EventType.XID) resolve();
        },
        ended: reject,
      },
    );
    opening.then((stream) => stream.resume(), reject);
  });
});
afterAll(() => server?.stop());

const column = (name: string) => map.columns.find((each) => each.name === name);

describe("MariaDB's events", () => {
  it('give each column its own metadata', () => {
    expect(map.columns.map(({ name }) => name)).toEqual([
      'id',
      ...EVERY_TYPE_NAMES,
      'squeezed',
      'pressed',
      'address',
      'tail',
    ]);
    expect(map.columns.filter(({ unsigned }) => unsigned).map(({ name }) => name)).toEqual(['c1', 'c2', 'c4', 'c6']);
    const collations = ['c21', 'c22', 'c23', 'c24', 'c26', 'c33', 'c34', 'tail'].map(
      (name) => column(name)?.collationId,
    );
    expect(collations).toEqual([undefined, 8, expect.any(Number), 63, 28, 8, collations[2], 7]);
    expect(column('c33')?.members).toEqual([Buffer.from('a'), Buffer.of(0xe9)]);
    expect([column('c21')?.geometryType, column('c36')?.geometryType]).toEqual([1, 0]);
    expect(map.primaryKey).toEqual([
      { column: 0, prefix: 0 },
      { column: map.columns.length - 1, prefix: 2 },
    ]);
  });

  it('are cut into values exactly, for every type', () => {
    const images = events.flatMap((rows) => splitImages(rows, map.columns));
    expect(images.map(([id]) => id?.readInt32LE())).toEqual([1, 2, 3, 1, 11, 2, 12, 3, 13]);
    expect(new Set(images.map((image) => String(image.at(-1))))).toEqual(new Set(['\x03end']));
    for (const rows of events) {
      const split = splitImages(rows, map.columns);
      const joined = { ...rows, data: joinImages(rows.type, map.columns.length, split) };
      expect(splitImages(joined, map.columns).map(String)).toEqual(split.map(String));
    }
  });

  it("keep their meaning in MySQL's dialect, for any choice of columns", () => {
    fc.assert(
      fc.property(fc.shuffledSubarray([...map.columns], { minLength: 1 }), fc.nat(2 ** 31 - 1), (columns, id) => {
        const chosen = { id, database: 'bänk', table: '表', columns, primaryKey: [{ column: 0, prefix: id % 2 }] };
        expect(decodeTableMap(encodeTableMap(chosen), 'mysql')).toEqual(chosen);
      }),
      { seed: 3, numRuns: 60 },
    );
  });

  it('are refused when they are cut short or do not fit their table', () => {
    const [rows] = events;
    expect(() => decodeTableMap(mapBody.subarray(0, -1), 'mariadb')).toThrow(/ends in the middle/);
    expect(() => splitImages({ ...rows, data: rows.data.subarray(0, -1) }, map.columns)).toThrow(/ends in the middle/);
    expect(() => splitImages(rows, map.columns.slice(1))).toThrow(/does not fit its table map/);
  });
});
