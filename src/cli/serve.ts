import { checkExposure, checkPortIsFree } from '../config/address.js';
import { loadConfig } from '../config/load-config.js';
import { createLogger, type LogOptions } from '../config/logger.js';
import { crashFailpoints, runUntilSignal } from './lifetime.js';

export interface ServeFlags extends LogOptions {
  readonly config: string;
  readonly check?: boolean;
}

export async function runServe(flags: ServeFlags): Promise<void> {
  const config = loadConfig(flags.config);
  const { host, nodes } = config;
  checkExposure(host, config.rootPassword, `change rootPassword in ${flags.config}`);
  if (flags.check) {
    process.stdout.write(`${flags.config} is valid; its data nodes are ${nodes.map(({ id }) => id).join(', ')}\n`);
    return;
  }
  const logger = createLogger(flags);
  await runUntilSignal(logger, async () => {
    await checkPortIsFree(host, config.port);
    const { startServer } = await import('../server/floe-server.js');
    const server = await startServer({ ...config, logger, failpoints: crashFailpoints() });
    logger.info({ host, port: server.port, httpPort: server.httpPort, nodes: nodes.length }, 'Floe is ready');
    return () => server.drain().finally(server.close);
  });
}
