// What Floe is compared with. Like Floe, each proxy takes clients over TCP and reaches durable nodes over Unix sockets.
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { unpackPackages } from '../src/local/debian-packages.js';
import { findEngine } from '../src/local/engine.js';
import { runCommand } from '../test/support/command.js';
import { type PlainServer, type PlainServerOptions, startPlainServer } from '../test/support/mariadb.js';
import { freePort } from '../test/support/ports.js';
import { findTool } from '../test/support/tools.js';
import { DATABASE, type Defer, type Login, replaceTable, runScript, type Side } from './side.js';

const PLUGINS = 'lib/mysql/plugin';

async function startServer(defer: Defer, options: PlainServerOptions): Promise<PlainServer> {
  const server = await startPlainServer({ durable: true, ...options });
  defer(server.stop);
  return server;
}

/** With as much cache as two nodes have. */
export function startSingleServer(defer: Defer): Promise<PlainServer> {
  return startServer(defer, { flags: ['--innodb-buffer-pool-size=256M'] });
}

export function directSide(server: PlainServer): Side {
  return {
    name: 'direct',
    login: server,
    proxyPid: () => undefined,
    createTable: (name, columns) => replaceTable(server, name, `(${columns})`),
  };
}

export async function startRelay(server: PlainServer, folder: string, defer: Defer): Promise<Side> {
  const login = { ...server, port: await freePort() };
  const config = join(folder, 'haproxy.cfg');
  const lines = [
    ...['global', 'nbthread 1', 'maxconn 4000'],
    ...['listen relay', 'mode tcp', 'timeout connect 5s', 'timeout client 1h', 'timeout server 1h'],
    `bind ${login.host}:${login.port}`,
    `server node unix@${server.socketPath}`,
  ];
  await writeFile(config, `${lines.join('\n')}\n`);
  const { path, env } = await findTool('haproxy', 'haproxy');
  const haproxy = runCommand(path, ['-db', '-f', config], { env });
  defer(() => {
    haproxy.child.kill();
    return haproxy.ended;
  });
  await whenAnswering(login, 'SELECT 1').catch((error: Error) => {
    throw new Error(`HAProxy did not start: ${haproxy.stderr || error.message}`);
  });
  return { ...directSide(server), name: 'relay', login, proxyPid: () => haproxy.child.pid };
}

export async function startSpider(defer: Defer): Promise<Side> {
  // Without connection recycling, Spider reconnects for every statement.
  const flags = ['--plugin-load-add=ha_spider', '--loose-spider-conn-recycle-mode=1', '--skip-log-bin'];
  const head = await startServer(defer, { serverId: 3, flags: [`--plugin-dir=${await spiderFolder()}`, ...flags] });
  await whenAnswering(head, 'SELECT * FROM mysql.spider_tables');
  const nodes = await Promise.all([1, 2].map((serverId) => startServer(defer, { serverId })));
  for (const [index, { socketPath, user, password }] of nodes.entries()) {
    const options = `HOST 'localhost', SOCKET '${socketPath}', USER '${user}', PASSWORD '${password}', DATABASE '${DATABASE}'`;
    await runScript(head, { sql: `CREATE SERVER node${index} FOREIGN DATA WRAPPER mysql OPTIONS (${options})` });
  }
  return {
    name: 'spider',
    login: head,
    proxyPid: head.pid,
    async createTable(name, columns) {
      await runScript(head, { sql: `DROP TABLE IF EXISTS ${DATABASE}.${name}` });
      for (const node of nodes) await replaceTable(node, name, `(${columns})`);
      const partitions = nodes.map((_, index) => `PARTITION p${index} COMMENT 'srv "node${index}"'`);
      const engine = `ENGINE = SPIDER COMMENT 'wrapper "mysql", table "${name}"'`;
      await replaceTable(head, name, `(${columns}) ${engine} PARTITION BY HASH (id) (${partitions.join(', ')})`);
    },
  };
}

async function spiderFolder(): Promise<string> {
  const installed = join((await findEngine({ flavor: 'mariadb' })).baseDir, PLUGINS);
  if (existsSync(join(installed, 'ha_spider.so'))) return installed;
  return join(
    await unpackPackages({ packages: ['mariadb-plugin-spider'], alone: true }, console.error),
    'usr',
    PLUGINS,
  );
}

async function whenAnswering(login: Login, sql: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const [outcome] = await Promise.allSettled([runScript(login, { sql })]);
    if (outcome.status === 'fulfilled') return;
    if (attempt === 50) throw outcome.reason;
    await sleep(100);
  }
}
