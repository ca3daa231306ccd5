import { basename, dirname, extname, resolve } from 'node:path';
import { z } from 'zod';
import { MAX_NODES, MAX_PORT } from '../../config/defaults.js';
import { loadYaml } from '../../config/load-config.js';
import { clientTls } from '../../config/schema.js';
import { bytes, flag, milliseconds, name, section, text, wholeNumber } from '../../config/values.js';
import { messageOf } from '../errors.js';
import { parseExpression, parseScript } from '../expression/syntax.js';
import { TimeZone } from '../expression/time-zone.js';
import { CHECK_ITEMS } from '../model/finding.js';
import {
  type DatabaseSettings,
  type DestinationSettings,
  type Login,
  OPERATIONS,
  PHASES,
  type SourceSettings,
  TASK_NAME,
  type Task,
} from './task.js';

type LoginShape = { readonly [Key in 'user' | 'password']: z.ZodType<string> };

const MINUTE_MS = 60_000;
const DAY_MS = 1440 * MINUTE_MS;
const MAX_WORKERS = 64;
const MAX_COUNT = 1_000_000_000;
const MAX_PARTITIONS = 10_000;

const MYSQL_DESTINATIONS = ['floe', 'polardbx', 'mysql', 'analyticdb-mysql'] as const;
const POSTGRES_DESTINATIONS = ['postgresql', 'analyticdb-postgresql'] as const;
const DESTINATIONS = [...MYSQL_DESTINATIONS, ...POSTGRES_DESTINATIONS, 'redis', 'kafka'];

const port = wholeNumber(1, MAX_PORT);
const rate = wholeNumber(1, MAX_COUNT).optional();
const names = list(name).optional();
const topic = name.regex(/^[\w.-]{1,249}$/, 'must be 1 to 249 letters, digits, dots, _ or -');
const url = name.regex(/^https?:\/\/[^/]/, 'must start with http:// or https://').refine(URL.canParse, 'is not a URL');

const TREATMENT = {
  operations: list(oneOf(OPERATIONS)).optional(),
  addColumns: list(section({ name, type: name, value: accepted(parseExpression) })).optional(),
  etl: accepted(parseScript).optional(),
};
const TOPIC_MAPPING = { topic: topic.optional(), partitions: wholeNumber(1, MAX_PARTITIONS).optional() };

function list<Item extends z.ZodType>(item: Item): z.ZodArray<Item> {
  return z.array(item).min(1, 'must not be an empty list');
}

function oneOf<const Words extends readonly string[]>(words: Words): z.ZodType<Words[number]> {
  return name.toLowerCase().pipe(z.enum(words, { error: `must be one of ${words.join(', ')}` }));
}

/** Text that `read` takes without an error. */
function accepted(read: (value: string) => unknown): z.ZodType<string> {
  return name.superRefine((value, context) => {
    try {
      read(value);
    } catch (error) {
      context.addIssue(`is not valid: ${messageOf(error)}`);
    }
  });
}

/** The keys of a MySQL or PostgreSQL connection, with more. */
function login<Shape extends z.ZodRawShape>(
  folder: string,
  more: Shape,
): z.ZodObject<Shape & LoginShape, z.core.$strict> {
  return section({
    ...more,
    host: name.optional(),
    port: port.optional(),
    socketPath: name.transform((path) => resolve(folder, path)).optional(),
    user: name,
    password: text.default(''),
    tls: clientTls(folder).optional(),
  }).refine((value) => ((value as Login).host === undefined) !== ((value as Login).socketPath === undefined), {
    error: 'must have either host or socketPath',
  });
}

function sourceSchema(folder: string): z.ZodType<SourceSettings> {
  const node = login(folder, { id: name.regex(TASK_NAME, 'must be 1 to 64 letters, digits, dots, _ or -') });
  return login(folder, {
    type: oneOf(['mysql', 'floe', 'polardbx', 'polardbx1']),
    nodes: list(node)
      .max(MAX_NODES)
      .refine((nodes) => isDistinct(nodes.map(({ id }) => id)), 'must not repeat an id')
      .optional(),
    skipStatements: z.array(name.regex(/.:\d+$/, 'must be a position such as binlog.000001:4')).default([]),
  }).refine(({ type, nodes }) => (type === 'polardbx1') === (nodes !== undefined), {
    path: ['nodes'],
    error: 'is required for the type polardbx1, and only for it',
  });
}

function destinationSchema(folder: string): z.ZodType<DestinationSettings> {
  const tls = clientTls(folder).optional();
  const kinds = [
    login(folder, {
      type: z.enum(MYSQL_DESTINATIONS),
      foreignKeys: oneOf(['keep', 'drop']).default('keep'),
      checkpointDatabase: name.optional(),
    }),
    login(folder, {
      type: z.enum(POSTGRES_DESTINATIONS),
      database: name,
      checkpointSchema: name.optional(),
      zeroDates: oneOf(['null', 'fail']).default('null'),
    }),
    section({
      type: z.literal('redis'),
      host: name,
      port: port.default(6379),
      user: name.optional(),
      password: text.optional(),
      tls,
      database: wholeNumber(0, MAX_COUNT).default(0),
      layout: oneOf(['hash', 'json']).default('hash'),
    }),
    section({
      type: z.literal('kafka'),
      brokers: list(name.transform((broker) => (/:\d+$/.test(broker) ? broker : `${broker}:9092`))),
      sasl: section({
        mechanism: oneOf(['plain', 'scram-sha-256', 'scram-sha-512']),
        user: name,
        password: text,
      }).optional(),
      tls,
      topic,
      ddlTopic: topic.optional(),
      format: oneOf(['dts-avro', 'canal-json', 'shareplex-json']).default('dts-avro'),
      partitionBy: oneOf(['none', 'table', 'key']).default('none'),
      compression: oneOf(['lz4', 'gzip', 'snappy', 'none']).default('lz4'),
      acks: oneOf(['all', 'leader', 'none']).default('all'),
      schemaRegistry: section({ url, user: name.optional(), password: text.optional() }).optional(),
    }),
  ] as const;
  return z.discriminatedUnion('type', kinds, {
    error: (issue) => (issue.code === 'invalid_union' ? `must be one of ${DESTINATIONS.join(', ')}` : undefined),
  });
}

function databasesSchema(): z.ZodType<DatabaseSettings[]> {
  const named = <Entry extends z.ZodType>(entry: Entry): z.ZodType<z.output<Entry>> =>
    z.preprocess((value) => (typeof value === 'string' ? { name: value } : value), entry);
  const table = section({
    name,
    to: name.optional(),
    columns: names,
    renameColumns: z.record(z.string(), name).optional(),
    where: name.optional(),
    key: names,
    sharding: name.optional(),
    partitionKey: names,
    ...TOPIC_MAPPING,
    ...TREATMENT,
  });
  const distinct = (entries: readonly { readonly name: string }[]): boolean =>
    isDistinct(entries.map((entry) => entry.name));
  const tables = list(named(table)).refine(distinct, 'must not repeat a name').optional();
  const database = section({ name, to: name.optional(), tables, exclude: names, ...TOPIC_MAPPING, ...TREATMENT });
  return list(named(database)).refine(distinct, 'must not repeat a name');
}

function isDistinct(values: readonly string[]): boolean {
  return new Set(values).size === values.length;
}

function taskSchema(file: string): z.ZodType<Task> {
  const folder = dirname(resolve(file));
  const rates = { rowsPerSecond: rate, bytesPerSecond: bytes(1).optional() };
  return section({
    name: name
      .regex(TASK_NAME, 'must be 1 to 64 letters, digits, dots, _ or -')
      .prefault(basename(file, extname(file))),
    source: sourceSchema(folder),
    destination: destinationSchema(folder),
    databases: databasesSchema(),
    phases: list(oneOf(PHASES))
      .transform((chosen) => PHASES.filter((phase) => chosen.includes(phase)))
      .default([...PHASES]),
    conflict: oneOf(['error', 'ignore', 'clear']).default('error'),
    nameCase: oneOf(['default', 'keep', 'lower']).default('default'),
    merge: flag.default(false),
    timeZone: accepted((zone) => new TimeZone(zone)).default('UTC'),
    acknowledge: z.array(oneOf(CHECK_ITEMS)).default([]),
    full: section({
      workers: wholeNumber(1, MAX_WORKERS).default(4),
      chunkRows: wholeNumber(1, MAX_COUNT).default(50_000),
    }).prefault({}),
    throttle: section({
      full: section({ queriesPerSecond: rate, ...rates }).optional(),
      incremental: section(rates).optional(),
    }).default({}),
    retry: section({
      connectionMs: milliseconds(0, DAY_MS).default(720 * MINUTE_MS),
      otherMs: milliseconds(0, DAY_MS).default(10 * MINUTE_MS),
    }).prefault({}),
    alert: section({ webhook: url, lagMs: milliseconds(1000).optional() }).optional(),
    ...TREATMENT,
  });
}

/** Each fault names its line and its key. */
export function loadTask(file: string): Task {
  return loadYaml(file, taskSchema(file));
}
