import { type BinlogParts, GlobalBinlog } from '../../binlog/global-binlog.js';
import { endLog } from '../../binlog/log-setup.js';
import type { BinlogOptions } from '../../binlog/options.js';
import type { Catalog } from '../../catalog/catalog.js';
import type { DdlHooks } from '../../ddl/hooks.js';
import { loggedTables, markerOf } from './markers.js';

export interface StartedBinlog {
  /** Undefined when it is off. */
  readonly binlog: GlobalBinlog | undefined;
  readonly hooks: DdlHooks;
  close(): Promise<void> | void;
}

export async function startBinlog(
  options: BinlogOptions | undefined,
  catalog: Catalog,
  parts: Omit<BinlogParts, 'options' | 'meta' | 'tables'>,
): Promise<StartedBinlog> {
  const { meta } = catalog;
  if (!options) {
    await endLog(meta);
    return { binlog: undefined, hooks: {}, close() {} };
  }
  const binlog = await GlobalBinlog.start({ ...parts, options, meta, tables: () => loggedTables(catalog) });
  return {
    binlog,
    hooks: { changeCommitting: (change, transaction) => binlog.record(markerOf(change), transaction) },
    close: () => binlog.close(),
  };
}
