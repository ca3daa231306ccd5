import type { NodeOptions, NodeTls } from '../../nodes/node-options.js';
import type { CheckItem } from '../model/finding.js';

/** It also names a folder. */
export const TASK_NAME = /^\w[\w.-]{0,63}$/;

export const PHASES = ['schema', 'full', 'incremental'] as const;
export const ROW_OPERATIONS = ['insert', 'update', 'delete'] as const;
export const OPERATIONS = [...ROW_OPERATIONS, 'create', 'alter', 'rename', 'truncate', 'drop'] as const;

export type Phase = (typeof PHASES)[number];
export type Operation = (typeof OPERATIONS)[number];

export type Login = Omit<NodeOptions, 'id'>;

export interface SourceSettings extends Login {
  readonly type: 'mysql' | 'floe' | 'polardbx' | 'polardbx1';
  /** The storage nodes of a `polardbx1` source. */
  readonly nodes?: readonly NodeOptions[];
  /** The log positions of statements to pass over. */
  readonly skipStatements: readonly string[];
}

export interface MysqlSettings extends Login {
  readonly type: 'mysql' | 'floe' | 'polardbx' | 'analyticdb-mysql';
  readonly foreignKeys: 'keep' | 'drop';
  readonly checkpointDatabase?: string;
}

export interface PostgresSettings extends Login {
  readonly type: 'postgresql' | 'analyticdb-postgresql';
  readonly database: string;
  readonly checkpointSchema?: string;
  readonly zeroDates: 'null' | 'fail';
}

export interface RedisSettings {
  readonly type: 'redis';
  readonly host: string;
  readonly port: number;
  readonly user?: string;
  readonly password?: string;
  readonly tls?: NodeTls;
  readonly database: number;
  readonly layout: 'hash' | 'json';
}

export interface KafkaSettings {
  readonly type: 'kafka';
  readonly brokers: readonly string[];
  readonly sasl?: {
    readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
    readonly user: string;
    readonly password: string;
  };
  readonly tls?: NodeTls;
  readonly topic: string;
  readonly ddlTopic?: string;
  readonly format: 'dts-avro' | 'canal-json' | 'shareplex-json';
  readonly partitionBy: 'none' | 'table' | 'key';
  readonly compression: 'lz4' | 'gzip' | 'snappy' | 'none';
  readonly acks: 'all' | 'leader' | 'none';
  readonly schemaRegistry?: { readonly url: string; readonly user?: string; readonly password?: string };
}

export type DestinationSettings = MysqlSettings | PostgresSettings | RedisSettings | KafkaSettings;

export interface AddedColumn {
  readonly name: string;
  readonly type: string;
  readonly value: string;
}

/** What a task, a database and a table can each set. The nearest holds, except that columns and scripts add up. */
interface Treatment {
  readonly operations?: readonly Operation[];
  readonly addColumns?: readonly AddedColumn[];
  readonly etl?: string;
}

export interface TableSettings extends Treatment {
  /** `*` stands for any characters. */
  readonly name: string;
  readonly to?: string;
  readonly columns?: readonly string[];
  readonly renameColumns?: Readonly<Record<string, string>>;
  readonly where?: string;
  readonly key?: readonly string[];
  readonly sharding?: string;
  readonly topic?: string;
  readonly partitions?: number;
  readonly partitionKey?: readonly string[];
}

export interface DatabaseSettings extends Treatment {
  readonly name: string;
  readonly to?: string;
  readonly tables?: readonly TableSettings[];
  readonly exclude?: readonly string[];
  readonly topic?: string;
  readonly partitions?: number;
}

export interface Rates {
  readonly queriesPerSecond?: number;
  readonly rowsPerSecond?: number;
  readonly bytesPerSecond?: number;
}

/** A task file. */
export interface Task extends Treatment {
  readonly name: string;
  readonly source: SourceSettings;
  readonly destination: DestinationSettings;
  readonly databases: readonly DatabaseSettings[];
  readonly phases: readonly Phase[];
  readonly conflict: 'error' | 'ignore' | 'clear';
  readonly nameCase: 'default' | 'keep' | 'lower';
  readonly merge: boolean;
  readonly timeZone: string;
  readonly acknowledge: readonly CheckItem[];
  readonly full: { readonly workers: number; readonly chunkRows: number };
  readonly throttle: { readonly full?: Rates; readonly incremental?: Rates };
  readonly retry: { readonly connectionMs: number; readonly otherMs: number };
  readonly alert?: { readonly webhook: string; readonly lagMs?: number };
}
