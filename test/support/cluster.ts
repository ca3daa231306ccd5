import type { Connection, ConnectionOptions } from 'mysql2/promise';
import { pino } from 'pino';
import { type FloeServer, startServer } from '../../src/server/floe-server.js';
import { ROOT_USER, type ServerOptions } from '../../src/server/options.js';
import { Connections } from './connections.js';
import { startNodes, type TestNodes } from './mariadb.js';
import { freePort } from './ports.js';

export interface ClusterOptions extends Partial<Omit<ServerOptions, 'nodes'>> {
  readonly nodes?: number;
  /** More flags for the nodes' servers. */
  readonly nodeFlags?: readonly string[];
}

export interface Cluster {
  readonly host: string;
  /** Stays the same over restarts. */
  readonly port: number;
  readonly user: string;
  readonly password: string;
  readonly server: FloeServer;
  readonly nodes: TestNodes['nodes'];
  connect(options?: ConnectionOptions): Promise<Connection>;
  restartProxy(): Promise<void>;
  stop(): Promise<void>;
}

/** Floe in this process, over private nodes. FLOE_TEST_LOG=debug shows its log. */
export async function startCluster(options: ClusterOptions = {}): Promise<Cluster> {
  const { nodes: count = 2, nodeFlags, ...overrides } = options;
  const { nodes, stop: stopNodes } = await startNodes(count, nodeFlags);
  const serverOptions: ServerOptions = {
    host: '127.0.0.1',
    port: await freePort(),
    rootPassword: '123456',
    shardsPerNode: 2,
    logger: pino({ level: process.env.FLOE_TEST_LOG ?? 'silent' }),
    nodes: nodes.map((node) => node.options),
    ...overrides,
  };
  let server = await startServer(serverOptions).catch(async (error) => {
    await stopNodes();
    throw error;
  });
  const login = { host: '127.0.0.1', port: server.port, user: ROOT_USER, password: serverOptions.rootPassword };
  const connections = new Connections();
  return {
    ...login,
    get server() {
      return server;
    },
    nodes,
    connect: (more) => connections.open({ ...login, ...more }),
    async restartProxy() {
      await server.close();
      server = await startServer({ ...serverOptions, port: login.port });
    },
    async stop() {
      connections.destroyAll();
      for (const node of nodes) node.thaw();
      await server.close().finally(stopNodes);
    },
  };
}
