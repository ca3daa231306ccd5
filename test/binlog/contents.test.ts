import { join } from 'node:path';
import ZongJi from '@vlasky/zongji';
import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { EVERY_TYPE_COLUMNS, everyTypeRows } from './every-type.js';
import { type LoggedCluster, startLoggedCluster } from './logged-cluster.js';
import { contentsOf, logEnd, Replica, rows, runAll, runTool } from './replica.js';

let logged: LoggedCluster;
let replica: Replica;
let sql: Connection;

beforeAll(async () => {
  [logged, replica] = await Promise.all([startLoggedCluster(), Replica.start()]);
  sql = await logged.cluster.connect();
  await replica.pointAt(logged.cluster);
  await replica.sql.query('START SLAVE');
  await runAll(sql, 'CREATE DATABASE shop', 'USE shop');
});
afterAll(() => Promise.all([logged?.stop(), replica?.server.stop()]));

async function expectEqualReplica(database = 'shop') {
  await replica.catchUpWith(sql);
  expect(await contentsOf(replica.sql, database)).toEqual(await contentsOf(sql, database));
}

/** The events that the work adds to the log, with a table map's table in place of its rows event's id. */
async function eventsOf(work: () => Promise<unknown>): Promise<string[]> {
  const { file, offset } = await logEnd(sql);
  await work();
  await logEnd(sql);
  const events = await rows(sql, `SHOW BINLOG EVENTS IN '${file}' FROM ${offset}`);
  return events.flatMap(({ Event_type: type, Info: info }, index) => {
    if (type.endsWith('_rows')) return `${type} ${/\((.*)\)/.exec(events[index - 1].Info)?.[1]}`;
    return type === 'Table_map' ? [] : type === 'Query' ? info : type;
  });
}

describe('rows', () => {
  it('of every type pass exactly', async () => {
    await runAll(
      sql,
      `CREATE TABLE every (id INT PRIMARY KEY, ${EVERY_TYPE_COLUMNS}) dbpartition by hash(id)`,
      `INSERT INTO every ${everyTypeRows(1)}`,
      `INSERT INTO every ${everyTypeRows(4)}`,
      'UPDATE every SET c0 = 5 WHERE id > 2',
      'DELETE FROM every WHERE id = 1',
    );
    await expectEqualReplica();
  });

  it('keep the old shape until an ALTER has reached every shard', async () => {
    const other = await logged.cluster.connect({ database: 'shop' });
    const altered = await logged.cluster.nodes[0].connect();
    const isAltered = async () =>
      (
        await rows(
          altered,
          "SELECT 1 FROM information_schema.columns WHERE column_name = 'fresh' AND table_schema LIKE 'shop%'",
        )
      ).length === 2;
    const disarm = logged.cluster.server.failpoints.arm('ddl.shard', async (shard) => {
      if (shard !== '3') return;
      disarm();
      await expect.poll(isAltered, { timeout: 20_000 }).toBe(true);
      await runAll(
        other,
        `INSERT INTO every ${everyTypeRows(7)}`,
        'UPDATE every SET c1 = 9',
        'DELETE FROM every WHERE id = 4',
      );
    });
    const events = await eventsOf(() => sql.query("ALTER TABLE every ADD fresh VARCHAR(5) DEFAULT 'new' AFTER c3"));
    expect(events.filter((event) => event === 'Xid')).toHaveLength(3);
    expect(events.at(-1)).toMatch(/^use `shop`; ALTER TABLE `every` ADD fresh/);
    await sql.query("UPDATE every SET fresh = 'set' WHERE id < 6");
    await expectEqualReplica();
  });

  it('appear in statement order, in one transaction, and once for a broadcast table', async () => {
    await runAll(
      sql,
      'CREATE TABLE kinds (id INT PRIMARY KEY) broadcast',
      'CREATE TABLE items (id INT PRIMARY KEY, bin INT) dbpartition by hash(bin)',
    );
    const events = await eventsOf(async () => {
      await runAll(sql, 'BEGIN', 'INSERT INTO items VALUES (1, 3)', 'INSERT INTO kinds VALUES (1)');
      await sql.execute('UPDATE items SET bin = ? WHERE id = ?', [0, 1]);
      await runAll(sql, 'UPDATE items SET bin = 2', 'COMMIT');
    });
    const move = ['Delete_rows shop.items', 'Write_rows shop.items'];
    expect(events).toEqual(['BEGIN', 'Write_rows shop.items', 'Write_rows shop.kinds', ...move, ...move, 'Xid']);
    await expectEqualReplica();
  });

  it('follow the order in which one client wrote them to different nodes', async () => {
    await sql.query('CREATE TABLE relay (id INT PRIMARY KEY, bin INT) dbpartition by hash(bin)');
    // Out of order, two rows would have one primary key on the replica.
    for (let step = 0; step < 200; step++) {
      const send = step < 100 ? 'execute' : 'query';
      await sql[send]('DELETE FROM relay WHERE bin = ?', [(step + 1) % 2 ? 3 : 0]);
      await sql[send]('INSERT INTO relay VALUES (1, ?)', [step % 2 ? 3 : 0]);
    }
    await expectEqualReplica();
  });

  it('that were undone are left out', async () => {
    const events = await eventsOf(async () => {
      await runAll(sql, 'BEGIN', 'INSERT INTO items VALUES (10, 0), (11, 3)', 'ROLLBACK');
      // Moving a row makes a temporary table, after which a node logs what a savepoint undoes.
      await runAll(sql, 'BEGIN', 'SAVEPOINT a', 'INSERT INTO items VALUES (12, 0), (13, 3)');
      await runAll(sql, 'UPDATE items SET bin = 3 - bin', 'ROLLBACK TO a', 'INSERT INTO items VALUES (14, 3)');
      await runAll(sql, 'SAVEPOINT b', 'UPDATE items SET bin = bin + 1', 'ROLLBACK TO b');
      await expect(sql.query('INSERT INTO items VALUES (15, 0), (14, 3)')).rejects.toMatchObject({ errno: 1062 });
      await sql.query('COMMIT');
    });
    expect(events).toEqual(['BEGIN', 'Write_rows shop.items', 'Xid']);
    await expectEqualReplica();
  });

  it('cascade on the replica, and skip its checks where they skipped those of the nodes', async () => {
    await runAll(
      sql,
      'CREATE TABLE parents (id INT PRIMARY KEY) broadcast',
      `CREATE TABLE children (id INT PRIMARY KEY, parent INT,
        FOREIGN KEY (parent) REFERENCES parents (id) ON DELETE CASCADE) dbpartition by hash(id)`,
      'INSERT INTO parents VALUES (1), (2)',
      'INSERT INTO children VALUES (1, 1), (2, 1), (3, 2), (4, 2)',
      'DELETE FROM parents WHERE id = 1',
      'SET foreign_key_checks = 0',
      'INSERT INTO children VALUES (5, 9)',
      'SET foreign_key_checks = 1',
    );
    await expectEqualReplica();
  });
});

describe('DDL', () => {
  it('runs on a plain server, under the settings of its session', async () => {
    const other = await logged.cluster.connect();
    await runAll(
      other,
      'CREATE DATABASE Other CHARACTER SET latin1',
      'USE other',
      '/*+TDDL:cmd_extra(MAX_TABLE_PARTITIONS_PER_DB=400)*/ CREATE TABLE `Tür` (id INT AUTO_INCREMENT BY GROUP PRIMARY KEY, v CHAR(3)) dbpartition by hash(id)',
      "INSERT INTO `tür` (v) VALUES ('é'), ('b')",
      'CREATE TABLE twin LIKE `tür`',
      'CREATE TABLE filled dbpartition by hash(id) AS SELECT * FROM `tür`',
      'CREATE INDEX by_v ON FILLED (v)',
      'DROP INDEX by_v ON filled',
      "SET sql_mode = 'ANSI_QUOTES', time_zone = '+05:30'",
      'ALTER TABLE "FILLED" ADD "at" DATETIME(6) DEFAULT NOW(6), ADD since TIMESTAMP NULL DEFAULT \'2020-01-01\'',
      'SET sql_mode = DEFAULT, time_zone = DEFAULT',
      'INSERT INTO twin SELECT * FROM `tür`',
      'RENAME TABLE TWIN TO spare, `tür` TO twin',
      'ALTER TABLE spare RENAME COLUMN v TO w, RENAME TO moved',
      "INSERT INTO moved (w) VALUES ('c')",
      'TRUNCATE TWIN',
      "INSERT INTO twin (v) VALUES ('d')",
      'CREATE VIEW seen AS SELECT W FROM MOVED',
      'CREATE VIEW gone AS SELECT 1 AS one',
      'DROP VIEW GONE',
      'CREATE TABLE brief (id INT)',
      'DROP TABLE IF EXISTS BRIEF, never',
      'ALTER DATABASE OTHER CHARACTER SET gbk',
      "CREATE TABLE later (v CHAR(1) DEFAULT '汉')",
      'INSERT INTO later VALUES ()',
    );
    const [database] = (await rows(sql, "SHOW DATABASES LIKE 'other'")).flatMap(Object.values);
    await expectEqualReplica(database);
    await other.query('DROP DATABASE OTHER');
    await replica.catchUpWith(sql);
    expect(await rows(replica.sql, `SHOW DATABASES LIKE '${database}'`)).toEqual([]);
  });

  it("leaves nothing while it is pending or once rolled back, nor do accounts and Floe's own tables", async () => {
    const failOnce = async (ddl: string) => {
      const disarm = logged.cluster.server.failpoints.arm('ddl.shard', (shard) => {
        if (shard === '2') throw new Error('planted');
      });
      await expect(sql.query(ddl).finally(disarm)).rejects.toThrow(/planted/);
    };
    const silent = await eventsOf(async () => {
      await failOnce('CREATE TABLE doomed (id INT) dbpartition by hash(id)');
      await runAll(
        sql,
        'ROLLBACK DDL ALL',
        "CREATE USER reader IDENTIFIED BY 'secret1'",
        'GRANT SELECT ON shop.* TO reader',
      );
      await runAll(sql, 'CREATE SEQUENCE tickets', 'SELECT tickets.NEXTVAL');
      await failOnce('ALTER TABLE items ADD late INT');
    });
    expect(silent).toEqual([]);
    expect(await eventsOf(() => sql.query('RECOVER DDL ALL'))).toEqual([expect.stringMatching(/ADD late INT/)]);
    await expectEqualReplica();
  });
});

describe('other readers', () => {
  it('mariadb-binlog rebuilds the data, from the files and from the server', async () => {
    const { cluster, directory } = logged;
    await runAll(sql, 'FLUSH BINARY LOGS', 'INSERT INTO kinds VALUES (2)');
    await replica.catchUpWith(sql);
    await replica.sql.query('STOP SLAVE');
    const names = (await rows(sql, 'SHOW BINARY LOGS')).map(({ Log_name }) => Log_name);
    const local = ['--verify-binlog-checksum', ...names.map((name) => join(directory, name))];
    for (const args of [local, ['--read-from-remote-server', '--to-last-log', names[0]]]) {
      await replica.sql.query('DROP DATABASE shop');
      await replica.load(await runTool('mariadb-binlog', cluster, args));
      expect(await contentsOf(replica.sql, 'shop')).toEqual(await contentsOf(sql, 'shop'));
    }
    await replica.sql.query('START SLAVE');
  });

  it('a CDC library reads the stream', async () => {
    const { host, port, user, password } = logged.cluster;
    const reader = new ZongJi({ host, port, user, password });
    const seen: unknown[] = [];
    reader.on('error', (error) => seen.push(error));
    reader.on('binlog', (event) => {
      if (event.rows) seen.push([event.getEventName(), event.tableMap[event.tableId].tableName, ...event.rows]);
    });
    const ready = new Promise((resolve) => reader.once('ready', resolve));
    await sql.query(
      "CREATE TABLE feed (id INT UNSIGNED PRIMARY KEY, p POINT, v CHAR(3) CHARACTER SET latin1, e ENUM('x','y')) dbpartition by hash(id)",
    );
    reader.start({ startAtEnd: true, serverId: 5 });
    await ready;
    await runAll(
      sql,
      "INSERT INTO feed VALUES (4294967295, NULL, 'é', 'y')",
      "UPDATE feed SET e = 'x'",
      'DELETE FROM feed',
    );
    const [before, after] = ['y', 'x'].map((e) => ({ id: 4294967295, p: null, v: 'é', e }));
    await expect
      .poll(() => seen, { timeout: 20_000 })
      .toEqual([
        ['writerows', 'feed', before],
        ['updaterows', 'feed', { before, after }],
        ['deleterows', 'feed', after],
      ]);
    reader.stop();
  });
});

// Last, as it would make the replays slow.
it('passes a transaction that spills to disk, with a row that is larger than a packet', async () => {
  await runAll(
    sql,
    'CREATE TABLE big (id INT PRIMARY KEY, body LONGBLOB) dbpartition by hash(id)',
    'BEGIN',
    ...Array.from({ length: 12 }, (_, id) => `INSERT INTO big VALUES (${id}, REPEAT(SHA1(${id}), 20000))`),
    'INSERT INTO big VALUES (99, REPEAT(SHA1(99), 430000))',
    'COMMIT',
  );
  await replica.catchUpWith(sql);
  const digests = 'SELECT id, MD5(body) AS digest FROM shop.big ORDER BY id';
  expect(await rows(replica.sql, digests)).toEqual(await rows(sql, digests));
});
