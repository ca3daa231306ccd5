import { DEFAULT_HOST } from '../config/defaults.js';
import { createLogger, type LogOptions } from '../config/logger.js';
import { startLocalFloe } from '../local/local-floe.js';
import { banner } from './banner.js';
import { crashFailpoints, runUntilSignal } from './lifetime.js';

export interface DevFlags extends LogOptions {
  readonly host: string;
  readonly port: number;
  readonly password: string;
  readonly dataDir: string;
  readonly nodes?: number;
  readonly shardsPerNode?: number;
  readonly config?: string;
  readonly binlog: boolean;
}

export async function runDev(flags: DevFlags): Promise<void> {
  const { host, port, password, dataDir, nodes, shardsPerNode, config } = flags;
  const tuning = config === undefined ? {} : (await import('../config/load-config.js')).loadTuning(config);
  const binlog = flags.binlog && tuning.binlog;
  const http = tuning.http ?? { host: DEFAULT_HOST, port: 0 };
  const logger = createLogger(flags);
  await runUntilSignal(logger, async () => {
    const floe = await startLocalFloe(
      { dataDir, nodes, shardsPerNode },
      { ...tuning, binlog, http, host, port, rootPassword: password, logger, failpoints: crashFailpoints() },
    );
    process.stdout.write(banner(floe, host, password, http.host));
    return () => floe.server.drain().finally(floe.stop);
  });
}
